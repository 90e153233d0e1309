from ._model.network import Between, Network
from ._solve import solve
from ._errors import InputError
