"""Private decision tree evaluation: a model's exact predictions, on rows that its server never sees.

    pdte.predict(model, X)          # both sides in this process

    service = pdte.serve(model)     # apart, over HTTP
    pdte.connect(service.url).predict(X)

    server = pdte.Server(model)
    client = pdte.Client(server.card)
    keys = server.load_keys(client.keys())
    client.predict(server.evaluate(keys, client.encrypt(X)))

Only bytes pass between a `Server` and a `Client`, and only the client ever holds a secret.
"""

from . import _native
from ._card import Card
from ._client import Client
from ._errors import Error, MessageError, ModelError, Note, RemoteError, RowsError, SettingsError, UnsupportedModelError
from ._local import predict, predict_proba
from ._model import save
from ._remote import Remote, connect
from ._secret import Secret
from ._server import Keys, Server
from ._service import Service, serve

__version__ = _native.VERSION
__all__ = [
    "Card",
    "Client",
    "Error",
    "Keys",
    "MessageError",
    "ModelError",
    "Note",
    "Remote",
    "RemoteError",
    "RowsError",
    "Secret",
    "Server",
    "Service",
    "SettingsError",
    "UnsupportedModelError",
    "connect",
    "predict",
    "predict_proba",
    "save",
    "serve",
]

# Tracebacks and pickles then use the public names, which are the ones that last.
for _name in __all__:
    globals()[_name].__module__ = __name__
