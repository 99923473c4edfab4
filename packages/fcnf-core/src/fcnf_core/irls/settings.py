"""The constants of IRLS. The defaults are the paper's, wherever it gives one."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """Every constant of one IRLS run. Amounts are in the units of standard form."""

    iterations: int = 200

    # The surrogate
    tail_scale: float = 1e-2
    """This is s in α = λ / (λ + s λ₀)."""
    unit_cost_floor: float = 1e-12
    weight_range: tuple[float, float] = (1e-12, 1e12)

    # The first smoothing: λ₀ is the factor times a scale of the start, and μ₀ is the ratio times λ₀
    sparse_factor: float = 1e-2
    sparse_ratio: float = 0.3
    dense_factor: float = 1e2
    dense_ratio: float = 0.7

    # Continuation
    ratio: float = 0.5
    """This is μ / λ after the first QP."""
    least_lambda: float = 1e-9
    stage_decay: float = 4.0
    stage_clamp: float = 100.0
    within_stage_clamp: float = 5.0
    stage_qps: int = 6
    stage_change: float = 1e-3
    trust_ratio: float = 5.0
    trust_share: float = 0.5
    trust_iterations: int = 3
    gap_window: float = 2.0
    gap_fixed_cost: float = 1e-3

    # Candidates
    activation: float = 1e-6
    """τ: an arc with no more flow than this is closed."""
    refit_ratio: float = 10.0
    support_per_node: int = 4
    support_floor: int = 1024

    # Acceptance and stopping
    backtracking: tuple[float, ...] = (1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 32)
    absolute_progress: float = 1e-9
    relative_progress: float = 1e-6
    exit_ratio: float = 100.0
    exit_iterations: int = 4
    exit_patience: int = 8
    stagnation_iterations: int = 15
    stagnation_change: float = 1e-4

    # The weighted QP
    feasibility: float = 1e-6
    newton_steps: int = 40
    regularisation: float = 1e-2
    """The regularisation η starts at this value."""
    interior_steps: int = 80
    large_network: int = 50_000
    """From this many arcs on, Newton's method takes a short cut to the same solution, which the paper does not."""

    def is_progress(self, before: float, after: float) -> bool:
        """Says whether an objective fell by enough to reset a stagnation counter."""
        return before - after > max(self.absolute_progress, self.relative_progress * abs(before))


PAPER = Settings()
