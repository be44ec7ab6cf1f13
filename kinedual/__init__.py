"""Higher-order robot kinematics by dual numbers. `__all__` lists all that is public."""

import lazy_loader

__version__ = "0.1.0"

# The names are those of `__init__.pyi`. Each loads on first use, so the import is quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
