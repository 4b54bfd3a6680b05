//! Which points of a scan belong to this process.

use crate::error::{Error, Result, error};

/// The variables with a process's rank and the number of ranks. Slurm's `SLURM_NTASKS` is not among
/// them: it is also set for a batch script's single process.
const RANKS: [[&str; 2]; 8] = [
    ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
    ["PMI_RANK", "PMI_SIZE"],
    ["MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"],
    ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
    ["_CONDOR_PROCNO", "_CONDOR_NPROCS"],
    ["JSM_NAMESPACE_RANK", "JSM_NAMESPACE_SIZE"],
    // PMIx itself sets only the rank, but a job's script may export the size.
    ["PMIX_RANK", "PMIX_SIZE"],
    PBS_TASKS,
];

/// The tasks of Torque's `pbsdsh`. The job's script has both variables too, but a task gets `PBS_NP`
/// only from `pbsdsh -e PBS_NP`.
const PBS_TASKS: [&str; 2] = ["PBS_VNODENUM", "PBS_NP"];

/// The indices in the job arrays of OpenPBS and of Torque, neither of which tells the array's size.
const PBS_ARRAYS: [&str; 2] = ["PBS_ARRAY_INDEX", "PBS_ARRAYID"];

/// The most shares of one scan.
const MOST: u64 = 1_000_000;

/// The points whose index is `rank` modulo `ranks`. Neighbours cost about the same, so dealing
/// them out in turn balances the load.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Share {
    pub rank: u64,
    pub ranks: u64,
}

fn uneven() -> Error {
    error!(Argument, "the job array is not an evenly spaced range; give --share K/N")
}

/// Whether PBS started this process as one of a job's tasks, rather than as its script, which is task
/// number 1. OpenPBS writes the numbers of the others in hexadecimal.
fn is_pbs_task(variable: &impl Fn(&str) -> Option<String>) -> bool {
    let task = variable("PBS_TASKNUM").and_then(|text| u64::from_str_radix(text.trim(), 16).ok());
    task.is_some_and(|task| task > 1)
}

/// The variables of the first launcher that gives this process both a rank and the number of ranks.
fn launcher(variable: &impl Fn(&str) -> Option<String>) -> Option<[&'static str; 2]> {
    let is_set = |names: &[&str; 2]| names.iter().all(|name| variable(name).is_some());
    RANKS.into_iter().filter(|names| *names != PBS_TASKS || is_pbs_task(variable)).find(is_set)
}

impl Share {
    pub const ALL: Share = Share { rank: 0, ranks: 1 };

    fn new(rank: u64, ranks: u64) -> Option<Share> {
        (rank < ranks && ranks <= MOST).then_some(Share { rank, ranks })
    }

    /// `3/8` with this separator.
    pub fn parse(text: &str, separator: &str) -> Option<Share> {
        let (rank, ranks) = text.split_once(separator)?;
        Share::new(rank.trim().parse().ok()?, ranks.trim().parse().ok()?)
    }

    /// The job's share, from `--share` or a job array, divided among the job's ranks.
    pub fn find(flag: Option<&str>, variable: impl Fn(&str) -> Option<String>) -> Result<Share> {
        if flag == Some("all") {
            return Ok(Share::ALL);
        }
        let number = |name: &str| {
            let parse = |text: String| {
                text.trim().parse::<u64>().map_err(|_| error!(Argument, "{name} is '{text}'"))
            };
            variable(name).map(parse).transpose()
        };
        let job = match flag {
            Some(text) => Share::parse(text, "/").ok_or_else(|| {
                error!(Argument, "--share takes K/N with 0 <= K < N, or all, not '{text}'")
            })?,
            None => Share::of_array(&number)?,
        };
        let Some(names) = launcher(&variable) else { return Ok(job) };
        let [rank, ranks] = [number(names[0])?, number(names[1])?].map(Option::unwrap_or_default);
        let divided = |_| Share::new(job.rank + job.ranks * rank, job.ranks * ranks);
        Share::new(rank, ranks)
            .and_then(divided)
            .ok_or_else(|| error!(Argument, "{} is {rank} and {} is {ranks}", names[0], names[1]))
    }

    /// The variable of a launcher or a job array that has numbered this process without dividing the work.
    pub fn uncounted(variable: impl Fn(&str) -> Option<String>) -> Option<&'static str> {
        let is_set = |name| variable(name).is_some();
        let is_positive = |name| variable(name).is_some_and(|text| text.trim() != "0");
        let has_no_ranks = launcher(&variable).is_none();
        let candidates = [
            ("PMIX_RANK", has_no_ranks),
            // `pbsdsh -E` hands the script's task number to every task, which then differ only in this.
            (PBS_TASKS[0], has_no_ranks && (is_pbs_task(&variable) || is_positive(PBS_TASKS[0]))),
            ("PBS_TASKNUM", has_no_ranks && is_pbs_task(&variable)),
            (PBS_ARRAYS[0], true),
            (PBS_ARRAYS[1], true),
            ("LSB_JOBINDEX", is_positive("LSB_JOBINDEX") && !is_set("LSB_JOBINDEX_END")),
        ];
        candidates.into_iter().find(|&(name, applies)| applies && is_set(name)).map(|found| found.0)
    }

    fn of_array(number: &impl Fn(&str) -> Result<Option<u64>>) -> Result<Share> {
        // LSF counts from 1, gives 0 to a job outside any array, and does not tell the first index.
        if let Some(index) = number("LSB_JOBINDEX")?.and_then(|index| index.checked_sub(1))
            && let Some(end) = number("LSB_JOBINDEX_END")?
        {
            let step = number("LSB_JOBINDEX_STEP")?.unwrap_or(1).max(1);
            let ranks = end.saturating_sub(1 + index % step) / step + 1;
            return Share::new(index / step, ranks).ok_or_else(uneven);
        }
        let task = |name: &str| number(&format!("SLURM_ARRAY_TASK_{name}"));
        let Some(id) = task("ID")? else { return Ok(Share::ALL) };
        if let (Some(low), Some(high)) = (task("MIN")?, task("MAX")?)
            && (low..=high).contains(&id)
        {
            let step = task("STEP")?.unwrap_or(1).max(1);
            let ranks = ((high - low) / step).saturating_add(1);
            if let Some(share) = Share::new((id - low) / step, ranks)
                && task("COUNT")?.is_none_or(|count| count == ranks)
            {
                return Ok(share);
            }
        }
        Err(uneven())
    }

    pub fn has(self, index: u64) -> bool {
        index % self.ranks == self.rank
    }

    /// How many of the first `total` points it has.
    pub fn count(self, total: u64) -> u64 {
        total.saturating_sub(self.rank).div_ceil(self.ranks)
    }

    /// Whether some point belongs to both.
    pub fn meets(self, other: Share) -> bool {
        let (mut a, mut b) = (self.ranks, other.ranks);
        while b != 0 {
            (a, b) = (b, a % b);
        }
        self.rank % a == other.rank % a
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn find(flag: Option<&str>, environment: &str) -> Result<(u64, u64)> {
        let pairs = || environment.split_whitespace().filter_map(|pair| pair.split_once('='));
        let variable = |name: &str| pairs().find(|pair| pair.0 == name).map(|pair| pair.1.into());
        Share::find(flag, variable).map(|share| (share.rank, share.ranks))
    }

    #[test]
    fn launchers_and_arrays_are_recognised() {
        let array = "SLURM_ARRAY_TASK_ID=14 SLURM_ARRAY_TASK_MIN=10 SLURM_ARRAY_TASK_MAX=18 \
                     SLURM_ARRAY_TASK_STEP=2 SLURM_ARRAY_TASK_COUNT=5";
        assert_eq!(find(None, ""), Ok((0, 1)));
        assert_eq!(find(None, "SLURM_PROCID=0 SLURM_NTASKS=8"), Ok((0, 1)));
        assert_eq!(find(None, "SLURM_PROCID=3 SLURM_STEP_NUM_TASKS=8"), Ok((3, 8)));
        assert_eq!(find(None, array), Ok((2, 5)));
        assert_eq!(find(None, &format!("{array} PMI_RANK=1 PMI_SIZE=2")), Ok((7, 10)));
        assert_eq!(find(Some("1/3"), array), Ok((1, 3)));
        assert!(find(None, &array.replace("COUNT=5", "COUNT=4")).is_err());
        assert!(find(Some("3/3"), "").is_err());
        assert!(find(None, "PMI_RANK=2 PMI_SIZE=2").is_err());
        for (environment, share) in [
            ("LSB_JOBINDEX=0 LSB_JOBINDEX_END=0", (0, 1)),
            ("LSB_JOBINDEX=4 LSB_JOBINDEX_END=4 LSB_JOBINDEX_STEP=1", (3, 4)),
            ("LSB_JOBINDEX=9 LSB_JOBINDEX_END=10 LSB_JOBINDEX_STEP=2", (4, 5)),
            ("LSB_JOBINDEX=2 LSB_JOBINDEX_END=9 LSB_JOBINDEX_STEP=2", (0, 4)),
            ("JSM_NAMESPACE_RANK=2 JSM_NAMESPACE_SIZE=6 PMIX_RANK=2", (2, 6)),
            ("PMIX_RANK=1 PMIX_SIZE=3", (1, 3)),
            ("PBS_VNODENUM=0 PBS_NP=8 PBS_TASKNUM=1", (0, 1)),
            ("PBS_VNODENUM=5 PBS_NP=8 PBS_TASKNUM=7", (5, 8)),
        ] {
            assert_eq!(find(None, environment), Ok(share), "{environment}");
            assert_eq!(find(Some("all"), environment), Ok((0, 1)));
        }
    }

    #[test]
    fn shares_meet_when_they_have_a_point_in_common() {
        let all = || (1..7).flat_map(|ranks| (0..ranks).map(move |rank| Share { rank, ranks }));
        for (a, b) in all().flat_map(|a| all().map(move |b| (a, b))) {
            assert_eq!(a.meets(b), (0..60).any(|index| a.has(index) && b.has(index)));
            assert_eq!(a.count(b.rank), (0..b.rank).filter(|&index| a.has(index)).count() as u64);
        }
    }
}
