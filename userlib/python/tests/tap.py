# SPDX-License-Identifier: MIT
"""Run the tests of this folder, and print TAP. They need a contiguous area to themselves."""
import faulthandler
import os
import sys
import unittest


def cases(suite):
    for test in suite:
        yield from cases(test) if isinstance(test, unittest.TestSuite) else [test]


def main():
    faulthandler.enable()
    tests = list(cases(unittest.defaultTestLoader.discover(os.path.dirname(__file__))))
    failed = False
    print(f"1..{len(tests)}", flush=True)
    for number, test in enumerate(tests, 1):
        result = unittest.TestResult()
        test.run(result)
        for _, trace in result.errors + result.failures:
            print("# " + trace.replace("\n", "\n# "))
        skip = "".join(f" # SKIP {reason}" for _, reason in result.skipped)
        print(f"{'' if result.wasSuccessful() else 'not '}ok {number} - {test.id()}{skip}",
              flush=True)
        failed |= not result.wasSuccessful()
    return failed


sys.exit(main())
