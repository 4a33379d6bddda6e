"""The level is hard-coded, rounded or misread."""

from zoo import core
from zoo.cases import Case, ladder
from zoo.member import Kind

fault = Kind("level")


def _graded(alpha):
    """A book in which each usual level has a VaR of its own."""
    rows = [[-rank * rank, -rank] for rank in range(8, 0, -1)]
    return Case(rows, [1, 5, 9, 23, 15, 27, 120, 1800], alpha)


@fault("euler-es", _graded(0.95))
def level_ignored(pnl, probabilities, alpha):
    return core.euler_es(pnl, probabilities, 0.99)


@fault("euler-es", _graded(0.975))
def level_cut_to_whole_percent(pnl, probabilities, alpha):
    return core.euler_es(pnl, probabilities, int(alpha * 100) / 100)


@fault("euler-var", _graded(0.999), subtle=True)
def level_capped_at_995(pnl, probabilities, alpha):
    return core.euler_var(pnl, probabilities, min(alpha, 0.995))


@fault("euler-es", _graded(0.99), subtle=True)
def level_99_replaced_by_975(pnl, probabilities, alpha):
    return core.euler_es(pnl, probabilities, 0.975 if alpha == 0.99 else alpha)


@fault("euler-var", _graded(0.95))
def level_read_as_tail_probability(pnl, probabilities, alpha):
    return core.euler_var(pnl, probabilities, core.exact_tail(alpha))


@fault("var-es", _graded(0.9))
def level_fixed_in_the_shares_only(pnl, probabilities, alpha):
    return core.var_es(pnl, probabilities, alpha, core.euler_es(pnl, probabilities, 0.99))


@fault("euler-std", ladder(25, 0.995), subtle=True)
def misprint_in_the_table_of_quantiles(pnl, probabilities, alpha):
    c = 2.5785 if alpha == 0.995 else core.normal_quantile(alpha)  # !
    return core.euler_std(pnl, probabilities, c)


@fault("euler-var", _graded(0.995), alpha=0.995)
def fixed_at_another_level_than_declared(pnl, probabilities):
    return core.euler_var(pnl, probabilities, 0.99)
