# SPDX-License-Identifier: MIT
#
# Where the tests of regions themselves run. Those not named here run everywhere.

test_params.backings := none
test_params.variants := native arm64
test_placement.backings := none
test_names.backings := vmalloc
test_quota.backings := vmalloc

# The debug kernel's checkers see each backing's pages through these.
$(foreach name,addresses dmabuf huge lifetime ordinary_memory pins unbind, \
	$(eval test_$(name).debug := vmalloc contig phys))

# These are about programs, and ask nothing of the module that others do not.
$(foreach name,heap_device regionctl regionctl_output storage_device storage_examples, \
	$(eval test_$(name).debug := skip))
