from fcnf_core.trees._hanging import Hanging
from fcnf_core.trees.chain import RehangSettings
from fcnf_core.trees.streets import Streets

class Rehangs(Hanging):
    def __init__(self, streets: Streets, settings: RehangSettings, seed: int) -> None: ...
    def advance(self, steps: int, temperature: float, scale: float) -> None: ...
