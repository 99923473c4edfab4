"""Every bounder, in the order in which they are tried. All their `ascend` steps come before any `finish`."""

from fcnf_layers.bounds import ascents, branching, cutoffs, depots, diffusion, patterns, sinks, sources
from fcnf_layers.bounds.bounder import Bounder
from fcnf_layers.bounds.mip import plain_model, strong_model

BOUNDERS = (
    Bounder("tiny", ascend=branching.settle_tiny),
    Bounder("depots", depots.suits, ascend=depots.branch_on_depots),
    Bounder("sinks", sinks.suits, ascend=sinks.price_sinks),
    Bounder("sources", sources.suits, ascend=sources.price_sources),
    Bounder("plain-trial", attempt=plain_model.attempt, finish=plain_model.attempt_again),
    Bounder("strong-model", finish=strong_model.settle_at_once),
    Bounder("diffusion", diffusion.suits, ascend=diffusion.diffuse),
    Bounder("patterns", patterns.suits, ascend=patterns.begin, finish=patterns.refine),
    Bounder("finer-patterns", patterns.suits, ascend=patterns.begin_finer),
    Bounder("longer-ascents", finish=ascents.lengthen),
    Bounder("rising-cutoffs", finish=cutoffs.raise_cutoffs),
    Bounder("plain-model", finish=plain_model.solve),
    Bounder("branching", finish=branching.settle_small),
)

BOUNDER_NAMES = (*(bounder.name for bounder in BOUNDERS), "pattern-tree", "dicuts", "links", "highs")
"""`Options.disabled` may name a bounder, branching on patterns, the plain model's cuts or links, or all of HiGHS."""
