"""The evaluators, and what stands on them."""

from derive.support.former_names import keep_importable

keep_importable(
    {
        "numeric.options": "numeric.studies.capacity_options",
        "numeric.pipeline": "numeric.studies.pipeline",
        "numeric.queues": "numeric.studies.competing_queues",
        "numeric.sensitivity": "numeric.studies.sensitivity",
        "numeric.staircase": "numeric.studies.staircase_cost",
        "numeric.waits": "numeric.studies.waits",
    }
)
