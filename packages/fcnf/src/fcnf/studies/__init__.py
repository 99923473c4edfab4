"""From layers and tariffs to a plan and its report. The modules that need `fcnf-gis` load on first use.

`surveying` turns a study's `file` into a `district`. `modelling` states that as a model, which `searching` has solved.
The `design` that comes back is priced afresh in `accounts`, and shown by `tables` and `report`.
"""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from fcnf.formats.files import PathLike
from fcnf.geography import require_gis
from fcnf.solving.settings import Settings
from fcnf_core import OPTIMALITY_GAP

if TYPE_CHECKING:
    from distributed import Client

    from fcnf.studies.result import Study


def study(
    terms: PathLike | Mapping[str, Any],
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    after: PathLike | None = None,
    time_limit: float | None = None,
    work_limit: float | None = None,
    gap: float = OPTIMALITY_GAP,
    threads: int | None = None,
    seed: int = 0,
    client: "Client | str | None" = None,
) -> "Study":
    """Finds the network with the highest yearly profit. Needs the extra `fcnf[gis]`.

    `terms` is the path of a study file, or a mapping of its sections, in which data frames may stand for files. `vary`
    maps keys such as "customers.price" to further values to solve for, on this machine's cores or on the Dask cluster
    that `client` names. `after` is the file of an earlier plan, which is taken to exist. The other keywords are those
    of `solve`, but `gap` is a share of the profit.
    """
    settings = Settings(time_limit=time_limit, work_limit=work_limit, gap=gap, threads=threads, seed=seed)
    require_gis("a study needs")
    from fcnf.studies.file import StudyFile
    from fcnf.studies.running import Display, run_study

    return run_study(StudyFile.of(terms).following(after), settings, vary or {}, client, Display())
