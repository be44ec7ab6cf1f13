"""Derivatives of users' own functions."""

import lazy_loader

# `kd.fd` is looked up here. It loads on first use, since a chain needs this package but not fd.
__getattr__ = lazy_loader.attach(__name__, ["fd"])[0]
