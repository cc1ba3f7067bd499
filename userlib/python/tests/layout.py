# SPDX-License-Identifier: MIT
"""Print a C++ file that compiles only if region/_c.py agrees with the C headers."""
import ctypes

from region import _c

print("""
#include <type_traits>
#include <region.h>

/* Numbers agree in size and sign. A pointer agrees with void *, or in what it points to. */
template <class C, class Python> constexpr bool agrees()
{
    if constexpr (std::is_pointer_v<C> && std::is_pointer_v<Python>)
        return std::is_same_v<Python, void *> ||
               agrees<std::remove_cv_t<std::remove_pointer_t<C>>, std::remove_pointer_t<Python>>();
    else if constexpr (std::is_integral_v<C> && std::is_integral_v<Python>)
        return sizeof(C) == sizeof(Python) && std::is_signed_v<C> == std::is_signed_v<Python>;
    else
        return std::is_same_v<C, Python>;
}

template <class R, class... A, class PythonR, class... PythonA>
constexpr bool calls_agree(R (*)(A...), PythonR (*)(PythonA...))
{
    return agrees<R, PythonR>() && (agrees<A, PythonA>() && ...);
}
""")


def c_type(kind):
    simple = {None: "void", ctypes.c_void_p: "void *", ctypes.c_char_p: "char *"}
    if kind in simple:
        return simple[kind]
    if issubclass(kind, ctypes.Structure):
        return f"struct {kind.__name__}"
    if hasattr(kind, "contents"):
        return f"{c_type(kind._type_)} *"
    return f"{'' if kind(-1).value < 0 else 'u'}int{8 * ctypes.sizeof(kind)}_t"


def claim(expression):
    print(f'static_assert({expression}, "{expression}");')


for name, value in vars(_c).items():
    if name.isupper() and isinstance(value, int):
        claim(f"REGION_{name} == {value}")
    if name.startswith("region_"):
        claim(f"sizeof(struct {name}) == {ctypes.sizeof(value)}")
        for field, _ in value._fields_:
            if field != "unused":
                claim(f"offsetof(struct {name}, {field}) == {getattr(value, field).offset}")
                claim(f"sizeof(((struct {name} *)0)->{field}) == {getattr(value, field).size}")

for name, (result, *arguments) in _c.PROTOTYPES.items():
    claim(f"calls_agree({name}, ({c_type(result)} (*)({', '.join(map(c_type, arguments))}))0)")
