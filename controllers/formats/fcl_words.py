"""FCL's keywords. Among synonyms the first is jFuzzyLogic's, and is the one that is written."""

_T_NORMS = {
    "MIN": "min",
    "PROD": "product",
    "BDIF": "lukasiewicz",
    "DMIN": "drastic",
    "DPROD": "drastic",
    "EPROD": "einstein",
    "HAMACHER": "hamacher_product",
    "HPROD": "hamacher_product",
}
_T_CONORMS = {
    "MAX": "max",
    "ASUM": "probabilistic",
    "PROBOR": "probabilistic",
    "BSUM": "bounded",
    "DMAX": "drastic",
    "DSUM": "drastic",
    "EINSTEIN": "einstein",
    "ESUM": "einstein",
    "HSUM": "hamacher_sum",
}
_ACCUMULATIONS = {"PROBOR": "probabilistic", "SUM": "unbounded", "NSUM": "unbounded"} | _T_CONORMS
METHODS = {
    "COG": "centroid",
    "COGS": "sugeno",
    "COGSS": "weighted_sum",
    "COA": "bisector",
    "LM": "som",
    "RM": "lom",
    "MM": "mom",
}
OPERATORS = {
    "AND": ("conjunction", _T_NORMS),
    "OR": ("disjunction", _T_CONORMS),
    "ACT": ("implication", _T_NORMS),
    "ACCU": ("aggregation", _ACCUMULATIONS),
}
#: The standard pairs each t-norm with its De Morgan dual.
STANDARD_PAIRS = dict(
    zip(dict.fromkeys(_T_NORMS.values()), dict.fromkeys(_T_CONORMS.values()), strict=True)
)
#: The only pairs that jFuzzyLogic has. The last one is not a pair of duals.
JFUZZYLOGIC_PAIRS = {
    "min": "max",
    "product": "probabilistic",
    "lukasiewicz": "bounded",
    "drastic": "drastic",
    "hamacher_product": "einstein",
}
_KEYWORDS = """
    abs accu act asum bdif bsum coa cog cogf cogs cos cosine default defuzzify dmax dmin dsigm
    einstein end_defuzzify end_function_block end_fuzzify end_ruleblock end_var exp function
    function_block fuzzify gauss gauss2 gbell hamacher lm ln log max method min mm nc nipmax nipmin
    nsum probor prod range real rm rule ruleblock sigm sin singletons sum tan term trape trian var
    var_input var_output
"""
#: The words that jFuzzyLogic refuses as names, in any letter case.
RESERVED = _KEYWORDS.split()
