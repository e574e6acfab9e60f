"""Tables 1 to 4 of Lavancier & Rochet, and second opinions on their doubtful cells.

Source: F. Lavancier and P. Rochet, "A tutorial on estimator averaging in spatial
point process models". Each cell is an MSE and its standard error, times FACTORS.
"""

from studies import Figure

FACTORS = {("thomas", "sigma2"): 1e7, ("dpp", "alpha"): 1e5, ("boolean", "alpha"): 100}

COLUMNS = {
    "poisson": ("default", "diggle", "ppl", "average"),
    "dpp": ("K", "pcf", "palm", "average"),
    "thomas": ("K", "pcf", "palm", "average", "linear+foreign"),
    "boolean": ("moments", "tangent", "average"),
}

_CELLS = {
    "poisson": """
        model1 intensity 729/10.3 2903/32 237/11.8 229/9.7
        model2 intensity 7240/88 28673/282 2356/109 2247/88
        model3 intensity 54074/38 14108/199 12401/111 12081/112
        model4 intensity 115942/347 137399/482 116372/408 115762/362""",
    "dpp": """
        dpp1 alpha 3.29/0.21 6.04/0.37 2.56/0.21 2.20/0.18
        dpp2 alpha 12.7/0.54 8.32/0.39 9.37/0.45 8.31/0.39
        dpp3 alpha 19.1/1.33 13.1/1.02 7.52/0.54 6.91/0.43
        dpp4 alpha 32.5/0.56 27.3/0.59 10.5/0.45 10.1/0.45""",
    "thomas": """
        L1 kappa 51.66/4.95 45.39/3.86 52.90/4.48 40.49/4.03 34.41/2.56
        L1 sigma2 11.87/0.76 11.57/0.81 19.83/2.23 12.79/3.34 16.24/1.22
        L1 mu 19.62/1.28 20.00/1.43 20.68/1.39 19.16/1.27 19.55/1.25
        L2 kappa 15.13/0.98 9.12/0.53 12.27/0.71 7.60/0.46 9.18/0.57
        L2 sigma2 6.49/0.41 2.84/0.12 7.38/2.10 2.75/0.11 2.29/0.10
        L2 mu 8.00/0.40 5.40/0.30 6.29/0.37 5.62/0.35 4.87/0.24
        L3 kappa 6.57/0.34 3.31/0.15 5.50/0.26 3.06/0.14 3.39/0.16
        L3 sigma2 4.90/0.41 1.40/0.10 2.54/0.24 1.17/0.07 1.04/0.06
        L3 mu 4.87/0.28 2.52/0.14 3.07/0.14 2.47/0.14 2.18/0.10""",
    "boolean": """
        rho25 rho 34.15/0.55 14.63/0.22 14.60/0.22
        rho25 alpha 8.09/0.15 - 6.70/0.13
        rho50 rho 131.63/2.26 47.41/0.72 45.65/0.67
        rho50 alpha 4.69/0.067 - 3.24/0.048
        rho100 rho 949/21.8 272/4.9 223/3.6
        rho100 alpha 5.70/0.086 - 2.29/0.034
        rho150 rho 7606/341 1656/46.5 1005/24.4
        rho150 alpha 14.7/0.34 - 4.1/0.11""",
}

# From a separate implementation of the same formulas: 2,000 patterns for the Poisson
# model, 10,000 for Thomas and 40,000 for the Boolean model. For the last two only the
# means were kept, so they count as exact.
_SECOND_OPINIONS = {
    "poisson": "model4 intensity 5152/47 11261/123 5615/52 5252/64",
    "dpp": "",
    "thomas": """
        L1 kappa - - 35.7/0
        L1 sigma2 - - 9.12/0
        L1 mu - - 16.1/0
        L2 kappa - - 8.49/0
        L2 sigma2 9.11/0 3.57/0
        L3 kappa - - 3.72/0""",
    "boolean": """
        rho25 rho 43.2/0 28.5/0
        rho25 alpha 8.19/0
        rho50 rho 128.9/0 70.4/0
        rho50 alpha 4.99/0
        rho100 rho 517/0 213/0
        rho100 alpha 4.42/0
        rho150 rho 1479/0 498/0
        rho150 alpha 5.37/0""",
}


def _parsed(tables: dict[str, str]) -> dict[tuple[str, str, str], dict[str, Figure]]:
    """Index the rows by model, scenario and parameter."""
    rows = {}
    for model, text in tables.items():
        for scenario, parameter, *cells in map(str.split, text.strip().splitlines()):
            rows[model, scenario, parameter] = {
                column: Figure(*map(float, cell.split("/")))
                for column, cell in zip(COLUMNS[model], cells, strict=False)
                if cell != "-"
            }
    return rows


PUBLISHED = _parsed(_CELLS)
SECOND_OPINIONS = _parsed(_SECOND_OPINIONS)
