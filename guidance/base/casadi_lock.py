"""The lock that is held wherever CasADi is used, since CasADi is not safe in threads."""

import threading

CASADI = threading.RLock()
