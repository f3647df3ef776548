from ._version import __version__ as __version__
from .errors import BridgeError as BridgeError
from .errors import BridgeWarning as BridgeWarning
from .stack.model import model as model
from .stack.stack import Stack as Stack
