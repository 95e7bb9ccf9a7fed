"""`--same-map`: one map, from a bounded sample of a whole folder."""

from collections.abc import Sequence
from functools import partial

from hjb_enhance.batch.pool import Pool, run_all
from hjb_enhance.errors import HJBError
from hjb_enhance.flow.color_map import FittedMap, fit_sample
from hjb_enhance.flow.sample import Sample, spread_ranks
from hjb_enhance.pipeline.job import Job, Task, portable
from hjb_enhance.pipeline.one_file import sample_one

_SAMPLED_FILES = 64


def fit_shared_map(tasks: Sequence[Task], job: Job, pool: Pool) -> FittedMap:
    """From files spread over the whole plan, done or not, so that a resumed run gets the same."""
    chosen = [tasks[rank] for rank in spread_ranks(len(tasks), _SAMPLED_FILES)]
    calls = (partial(sample_one, *portable(task, job), 1 / len(chosen)) for task in chosen)
    results = sorted(run_all(pool, calls), key=lambda result: result[0])
    samples = [sample for _, sample in results if isinstance(sample, Sample)]
    if not samples:
        raise HJBError("--same-map found no picture to fit the map to; run without it to see why")
    return fit_sample(Sample.merged(samples), job.settings)
