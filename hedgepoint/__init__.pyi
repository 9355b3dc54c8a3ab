# The public names. `__init__.py` reads this list, and imports each name when it is first used.
# A function that takes a model takes its path too, as a `ModelOrPath`.

from derive.support.errors import Fault as Fault
from derive.support.errors import HedgepointWarning as HedgepointWarning
from derive.support.errors import InputError as InputError
from hedgepoint.figures.reproduction import reproduce as reproduce
from hedgepoint.figures.stations import network as network
from hedgepoint.files.claim_file import load_claims as load_claims
from hedgepoint.files.examples import init as init
from hedgepoint.files.model_file import load as load
from hedgepoint.files.standalone import generate as generate
from hedgepoint.fitting import fit as fit
from hedgepoint.reports.sections import report as report
from numeric.audit.expressions import audit_expression as audit_expression
from numeric.audit.implementations import audit_implementation as audit_implementation
from numeric.audit.model_audit import audit as audit
from numeric.claims.claim import Claim as Claim
from numeric.claims.verification import verify as verify
from numeric.evaluator import Evaluator as Evaluator
from numeric.evaluator import compile as compile
from numeric.evaluator import evaluate as evaluate
from numeric.model import ConstantDemand as ConstantDemand
from numeric.model import Demand as Demand
from numeric.model import Formula as Formula
from numeric.model import MarkovDemand as MarkovDemand
from numeric.model import Model as Model
from numeric.model import Policy as Policy
from numeric.model import Source as Source
from numeric.model import Staircase as Staircase
from numeric.model import Steps as Steps
from numeric.model import Table as Table
from numeric.optimizer import optimize as optimize
from numeric.optimizer.value import relative_value as relative_value
from numeric.results import Results as Results
from numeric.simulator.estimates import simulate as simulate
from numeric.simulator.path import sample_path as sample_path
from numeric.studies.capacity_options import best_group as best_group
from numeric.studies.capacity_options import option as option
from numeric.studies.competing_queues import queue as queue
from numeric.studies.pipeline import run as run
from numeric.studies.sensitivity import sensitivity as sensitivity
from numeric.studies.staircase_cost import staircase as staircase
from numeric.studies.waits import wait as wait
from numeric.sweeps.table import sweep as sweep
from numeric.symbolic.document import derive as derive
from numeric.symbolic.formulas import formulas as formulas

__version__: str
