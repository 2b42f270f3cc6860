"""cav-env compile"""

from dataclasses import dataclass

import loky

from cav_env.cli.warm_up import LATER_RUNS, can_train, first_score
from cav_env.parallel.start import start_workers
from cav_env.utils.errors import InputError, whole_number
from cav_env.utils.files import check_writable
from cav_env.utils.jit import all_kernels, kernels_left
from cav_env.utils.kernel_cache import cache_folder


@dataclass
class Command:
    """Build every kernel now, so that no later run waits for one. NUMBA_CACHE_DIR chooses where they are kept."""

    jobs: int | None = None
    """How many processes share the work. By default, there is one for each core."""

    def execute(self) -> None:
        jobs = loky.cpu_count() if self.jobs is None else whole_number("--jobs", self.jobs, 1)
        if kernels_left():
            check_writable(cache_folder() / "kernel")
            first_score()
            with start_workers(min(jobs, len(LATER_RUNS))) as workers:
                list(workers.map(LATER_RUNS))
        missing = sorted(each.name for each in all_kernels() if not each.files())
        if missing and can_train():
            raise InputError(f"{', '.join(missing)} did not reach {cache_folder()}; is the disk full?")
        print(f"{len(all_kernels()) - len(missing)} kernels are in {cache_folder()}")
        if missing:
            print(f"The other {len(missing)} are for training, which needs the extra [train].")
