"""How large an input may be. Each limit is far above real use; past it, the input is refused before any long work."""

FILE_BYTES = 32 * 2**20  # a model, a claim file or a table
WORKBOOK_BYTES = 128 * 2**20  # an .xlsx file, once unpacked
TOML_ENTRIES = 1_200_000  # lines and commas, counted before the text is parsed
TABLE_ROWS = 250_000
LOG_BYTES = 128 * 2**20
LOG_ROWS = 3_000_000
TABLE_LINE = 100_000  # characters
STEPS = 250_000  # breakpoints, the steps of a staircase, and the bands of one source
SOURCES = 500
STATES = 256  # of a chain
PARAMETERS = 200
FITTED_PARAMETERS = 12  # of a formula that is fitted to a log
MEASURES = 50

FORMULA_LENGTH = 20_000  # characters
FORMULA_DEPTH = 60  # brackets, calls and powers inside one another
EXPONENT = 10_000  # a constant exponent, or the constant argument of a function that grows as fast
NUMBER_DIGITS = 4_000  # of an exact number, typed or computed: Python prints no integer beyond 4,300
DERIVATIVE_ORDER = 100
EXTREMUM_ARGUMENTS = 50  # of one min or max: SymPy compares every pair
FORMULA_SECONDS = 5  # of processor time, for SymPy to build one expression

DIGITS = 1_000  # asked for with --digits
SMOOTH_DIGITS = 100  # the same, where B needs a quadrature
PRECISE_STATES = 32  # of a chain that is solved in mpmath
SWEEP_POINTS = 100_000_000

FAULTS_SHOWN = 50
