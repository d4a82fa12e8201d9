//! Tests `bistro flow` on a benchmark set, which is a folder of designs: resuming, time limits,
//! comparing a swapped stage, awkward file names, and running the jobs on a real Slurm cluster.

use serde_json::{Value, json};

use crate::needs::needs;
use crate::shell::Shell;

/// The command that runs the flow on every design in the folder `designs`.
pub(crate) const SET: &str = "bistro flow designs --patterns 32 --no-tap";

/// A file name that means something to a shell, a spreadsheet and a browser. A shell that expands
/// it creates the file `ran`.
pub(crate) const ODD: &str =
    "=a, \"$(touch ran)\" '`touch ran`' %j #<img src=x onerror=alert(1)>.bench";

/// A new shell whose folder `designs` has two good designs, a bad one, and a file of notes.
pub(crate) fn with_designs() -> Shell {
    let shell = Shell::new();
    shell.run(
        "mkdir -p designs/more && cp testdata/designs/traffic.blif designs/more \
         && touch designs/notes.txt",
    );
    shell.write(&format!("designs/{ODD}"), shell.read("testdata/designs/crc8.bench"));
    shell.write("designs/bad.bench", "INPUT(a)\nOUTPUT(y)\ny = FROB(a)\n");
    shell
}

/// One column of a table in `out/results.json`, as a JSON array.
fn column(shell: &Shell, table: &str, key: &str) -> Value {
    let results = shell.read_json("out/results.json");
    let rows = results[table].as_array().unwrap();
    rows.iter().map(|row| row[key].clone()).collect()
}

/// Runs a command, and counts the flows that it ran by their lines of progress.
fn flows_run(shell: &Shell, command: &str) -> usize {
    let messages = shell.try_run(command).err;
    messages.lines().filter(|line| line.ends_with(" s") && line.contains("] ")).count()
}

#[test]
fn one_failure_stops_nothing_and_names_stay_text() {
    needs!("python3");
    let shell = with_designs();
    let messages = shell.fails(1, &format!("{SET} --recipe stumps,scan-atpg"));
    assert!(messages.contains("2 of 6 flows did not pass"));
    assert_eq!(
        column(&shell, "results", "equivalent"),
        json!([true, true, null, null, true, true])
    );
    assert!(column(&shell, "results", "message")[2].as_str().unwrap().contains("bad.bench:3"));

    // Python reads the CSV file. A leading quote keeps a spreadsheet from taking the odd name for
    // a formula.
    let rows = shell.json(
        "python3 -c 'import csv, json; \
         print(json.dumps(list(csv.DictReader(open(\"out/results.csv\")))))'",
    );
    assert_eq!(rows[0]["design"], json!(format!("'{ODD}")));
    assert_eq!(rows[5]["recipe"], json!("scan-atpg"));
    assert!(shell.read("out/results.txt").contains("more/traffic.blif"));
    assert!(!shell.path("ran").exists());

    // A design gives the same chip alone as in a set.
    shell.run(
        "bistro flow designs/more/traffic.blif --patterns 32 --no-tap --dir alone \
         && cmp alone/design.ir out/more/traffic.blif/stumps/design.ir",
    );
}

#[test]
fn only_what_has_changed_is_run_again() {
    let shell = with_designs();
    // The set runs from a folder of its own executables, so that the test can replace one.
    shell.run(
        "rm designs/bad.bench; mkdir bin; \
         for tool in $(which bistro)*; do [[ $tool = *.d ]] || ln $tool bin || cp $tool bin; done",
    );
    let set = format!("bin/{SET} --points 0");
    assert_eq!(flows_run(&shell, &set), 2);
    assert_eq!(flows_run(&shell, &format!("{set} -j 1")), 0);

    // A changed source, or a missing output, runs that design again.
    shell.run("echo '# more' >> designs/more/traffic.blif");
    assert_eq!(flows_run(&shell, &set), 1);
    shell.run("rm out/more/traffic.blif/stumps/design.v");
    assert_eq!(flows_run(&shell, &set), 1);

    // A changed executable, or a changed option, runs every design again.
    shell.run("cp bin/bistro-scan copy; echo >> copy; mv copy bin/bistro-scan");
    assert_eq!(flows_run(&shell, &set), 2);
    assert_eq!(flows_run(&shell, &format!("{set} --seed 2")), 2);
}

#[test]
fn an_interrupted_set_resumes_and_a_flow_that_hangs_is_stopped() {
    let shell = Shell::new();
    shell.run("mkdir designs; cp testdata/designs/crc8.bench designs");
    // The swapped stage hangs unless the file `hurry` exists. While it hangs it holds a lock on
    // the file `alive`, so taking that lock shows that the stage has ended.
    shell.write(
        "mine",
        "[ -e hurry ] && exec cat; exec flock alive sh -c 'touch started; sleep 900'",
    );
    let set = format!("{SET} -j 1 --stage 'tpi=sh mine'");
    let set_with_limit = format!("{set} --time-limit 0.5");

    // Killing the set must end the stage too.
    shell.run(&format!(
        "{set} & until [ -e started ]; do sleep 0.1; done; kill -9 $!; flock alive true"
    ));

    // Only the interrupted flow runs again, and the time limit stops it.
    assert_eq!(flows_run(&shell, &set_with_limit), 1);
    assert_eq!(column(&shell, "results", "status"), json!(["passed", "timed-out"]));

    // A flow that timed out is not tried again under the same limit, but is without a limit.
    shell.run("flock alive touch hurry");
    assert_eq!(flows_run(&shell, &set_with_limit), 0);
    assert_eq!(flows_run(&shell, &set), 1);
    assert_eq!(column(&shell, "results", "status"), json!(["passed", "passed"]));
}

#[test]
fn a_swapped_stage_is_compared_and_run_again_when_it_changes() {
    let shell = Shell::new();
    shell.run("mkdir designs; cp testdata/designs/crc8.bench designs");

    // This stage adds no test points, so its chip is the smaller one.
    shell.write("mine", "cat");
    let set = format!("{SET} --points 3 --json-stage 'tpi=sh mine'");
    shell.run(&set);
    let figure = |key: &str| column(&shell, "comparison", key)[0].clone();
    assert!(figure("area").as_f64() > figure("area_swapped").as_f64());
    for key in ["fault_coverage", "delay", "cycles", "seconds"] {
        assert!(figure(key).is_number(), "{key}");
        assert!(figure(&format!("{key}_swapped")).is_number(), "{key}");
    }

    // This stage changes the design's function, which the comparison must show.
    shell.write("mine", r#"sed 's/"nor"/"or"/'"#);
    assert_eq!(flows_run(&shell, &set), 1);
    assert_eq!(figure("equivalent"), true);
    assert_eq!(figure("equivalent_swapped"), false);
    assert!(shell.read("out/comparison.csv").trim_end().ends_with("true,false"));
}

/// The start of a shell script that brings up a Slurm cluster of one node. The cluster listens on
/// two free ports of the loopback interface only, and ends with the script.
const CLUSTER: &str = concat!(
    r#"
chmod 755 .; mkdir state spool; head -c 64 /dev/urandom > key; chmod 600 key
read controller node < <(python3 -c 'import socket; print(*[s.getsockname()[1] "#,
    r#"for s in [socket.create_server(("127.0.0.1", 0)) for _ in "ab"]])')
export SLURM_CONF=$PWD/slurm.conf PATH=$PATH:/usr/sbin
cat > slurm.conf <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=$controller
SlurmdPort=$node
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$PWD/munge
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
StateSaveLocation=$PWD/state
SlurmdSpoolDir=$PWD/spool
SlurmctldPidFile=$PWD/controller.pid
SlurmdPidFile=$PWD/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=localhost Default=YES
END
trap 'kill $(jobs -p); wait' EXIT
munged --foreground --force --socket=$PWD/munge --key-file=$PWD/key "#,
    r#"--pid-file=$PWD/munge.pid --seed-file=$PWD/seed &> munge.log &
timeout 60 sh -c 'until [ -S munge ]; do sleep 0.1; done'
slurmctld -D &> controller.log &
slurmd -D -N localhost &> node.log &
timeout 60 sh -c 'until [ "$(sinfo -h -o %T)" = idle ]; do sleep 0.2; done' "#,
    "|| { cat *.log >&2; exit 1; }\n",
);

#[test]
fn slurm_runs_the_same_jobs_as_an_array() {
    needs!("python3", "sbatch", "/usr/sbin/slurmctld", "/usr/sbin/slurmd", "/usr/sbin/munged");
    let shell = with_designs();

    // Run the set, list its jobs, and then submit it to a partition that does not exist.
    let jobs = shell.run(&format!(
        "{CLUSTER}
         {SET} --executor slurm --time-limit 300 > /dev/null || true
         squeue --noheader --states=all --array --format='%K %T' | sort
         {SET} --executor slurm --sbatch=--partition=absent 2> refused || true"
    ));
    assert_eq!(jobs, "0 COMPLETED\n1 COMPLETED\n2 COMPLETED\n");
    assert!(shell.read("refused").contains("`sbatch` failed"));
    assert_eq!(column(&shell, "results", "status"), json!(["passed", "failed", "passed"]));
    assert!(!shell.path("ran").exists());

    // A local run gives the same chip.
    shell.fails(1, &format!("{SET} --dir local"));
    shell.run("cmp {local,out}/more/traffic.blif/stumps/design.ir");
}
