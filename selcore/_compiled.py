"""The one way to compile a kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, overload

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Numba's `njit`, serial and without the GIL, and cached on disk wherever there is a place for that."""
    if function is None:
        return lambda function: kernel(function, **options)
    try:
        return njit(function, nogil=True, cache=True, **options)
    except RuntimeError:
        # No folder can be written. A shared temporary one would run whatever others planted there.
        return njit(function, nogil=True, **options)
