//! Tests the SVF files that Bistro writes, for single chips and for JTAG chains.
//!
//! The reference is OpenOCD. It plays each file over its `remote_bitbang` protocol to a chip that
//! `bistro sim` or Icarus simulates, and compares TDO with what the file expects.

use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::os::fd::OwnedFd;
use std::process::{Command, Stdio};

use crate::bsdl::Description;
use crate::needs::needs;
use crate::probe;
use crate::shell::Shell;

const STUMPS_FLOW: &str = "testdata/designs/crc8.bench --patterns 100 --chains 2";
const PARALLEL_FLOW: &str = "testdata/behaviour/gcd.vhd --width 4 --patterns 40";

/// For each kind of chip, its folder and the arguments of `bistro flow` that build it.
const FLOWS: [(&str, &str); 4] = [
    ("stumps", STUMPS_FLOW),
    ("circular", "testdata/designs/traffic.blif --recipe circular --patterns 300"),
    ("parallel", PARALLEL_FLOW),
    ("scan", "testdata/designs/transceiver.v --recipe scan-atpg"),
];

/// Whether OpenOCD plays the SVF `file` without a mismatch to the simulator on a local TCP `port`.
///
/// `folders` hold the chips of the JTAG chain, starting with the chip nearest TDI. Requires that
/// OpenOCD finds each chip's IDCODE, and that it fails for no other reason than a mismatch.
fn plays(shell: &Shell, port: u16, folders: &[&str], file: &str) -> bool {
    // OpenOCD lists the TAPs starting with the one nearest TDO.
    let mut taps = String::new();
    let mut idcodes = Vec::new();
    for (number, folder) in folders.iter().rev().enumerate() {
        let summary = shell.read_json(&format!("{folder}/summary.json"));
        let stats = &summary["stages"].as_array().unwrap().last().unwrap()["stats"];
        let idcode = stats["idcode"].as_str().unwrap();
        let length = &stats["instruction_bits"];
        taps += &format!("jtag newtap chip{number} tap -irlen {length} -expected-id 0x{idcode}\n");
        idcodes.push(idcode.to_owned());
    }
    let configuration = format!(
        "adapter driver remote_bitbang\n\
         remote_bitbang host 127.0.0.1\n\
         remote_bitbang port {port}\n\
         adapter speed 1000\n\
         reset_config trst_only\n\
         gdb_port disabled\n\
         tcl_port disabled\n\
         telnet_port disabled\n\
         {taps}\
         init\n\
         svf {file}\n\
         shutdown\n"
    );
    shell.write("board.cfg", configuration);

    let outcome = shell.try_run("openocd -f board.cfg 2>&1");
    for idcode in idcodes {
        assert!(outcome.out.contains(&format!("tap/device found: 0x{idcode}")), "{outcome:?}");
    }

    // OpenOCD echoes each command, and the file has one reset at its start and one at its end.
    let reached_end = outcome.out.matches("STATE RESET;").count() == 2;
    let passes = outcome.status == 0 && reached_end && !outcome.out.contains("Error");
    assert!(passes || outcome.out.contains("tdo check error"), "{outcome:?}");
    passes
}

/// Whether OpenOCD plays `file` without a mismatch to `bistro sim`, started with these `options`.
fn plays_on_our_simulator(shell: &Shell, folders: &[&str], file: &str, options: &[&str]) -> bool {
    let mut command = Command::new(env!("CARGO_BIN_EXE_bistro-sim"));
    for (position, folder) in folders.iter().enumerate() {
        if position > 0 {
            command.arg("--ring");
        }
        command.arg(format!("{folder}/design.ir"));
    }
    let mut server = command
        .args(["--jtag-port=0", "--once"])
        .args(options)
        .current_dir(shell.path(""))
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();

    // The server picks a free TCP port, and prints it at the end of its first line.
    let greeting = BufReader::new(server.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let port = greeting.rsplit(':').next().unwrap().parse().unwrap();

    let passes = plays(shell, port, folders, file);
    assert!(server.wait().unwrap().success());
    passes
}

/// Whether OpenOCD plays `out/selftest.svf` without a mismatch to `out/design.v` under Icarus.
fn plays_on_icarus(shell: &Shell, chip: &Description) -> bool {
    probe::compile(shell, chip);
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    std::thread::scope(|scope| {
        // OpenOCD's connection becomes the standard input and output of the simulation.
        scope.spawn(|| {
            let (connection, _) = listener.accept().unwrap();
            connection.set_nodelay(true).unwrap();
            let input = OwnedFd::from(connection.try_clone().unwrap());
            let output = OwnedFd::from(connection);
            probe::start(shell, input.into(), output.into()).wait().unwrap();
        });
        plays(shell, listener.local_addr().unwrap().port(), &["out"], "out/selftest.svf")
    })
}

/// A stuck-at fault on a whole net that the test of the chip in `folder` detects, as `net=level`.
fn detected_fault(shell: &Shell, folder: &str) -> String {
    let listed = shell.run(&format!(
        "bistro sim {folder}/design.ir --faults all.txt > /dev/null; \
         grep -v '>' all.txt | grep -w detected | tail -n 1"
    ));
    listed.split('\t').take(2).collect::<Vec<_>>().join("=")
}

#[test]
fn openocd_passes_each_kind_of_chip_and_jtag_chains_of_them_and_fails_a_faulty_one() {
    needs!("openocd");
    let shell = Shell::new();

    // Each chip passes alone, and fails with a fault.
    for (folder, flow) in FLOWS {
        shell.run(&format!("bistro flow {flow} --dir {folder}"));
        let file = format!("{folder}/selftest.svf");
        assert!(plays_on_our_simulator(&shell, &[folder], &file, &[]), "{folder}");

        let fault = detected_fault(&shell, folder);
        let passes = plays_on_our_simulator(&shell, &[folder], &file, &["--fault", &fault]);
        assert!(!passes, "{folder}");
    }

    // Four more chips join them on a board with three JTAG chains, and each chain passes.
    shell.run(
        "for plan in bilbo balanced unbalanced; do \
             bistro tap testdata/plans/pipeline.v --plan testdata/plans/$plan.tpf --effort 0 \
             | bistro write --dir $plan; done
         bistro hls testdata/behaviour/gcd.vhd --width 3 | bistro bist parallel --patterns 9 \
             | bistro ctrl --merge one-hot | bistro tap --effort 0 | bistro write --dir alone
         bistro tap board stumps/design.ir parallel/design.ir --dir rings \
             --ring scan/design.ir,circular/design.ir \
             --ring bilbo/design.ir,alone/design.ir,balanced/design.ir,\
                    parallel/design.ir,unbalanced/design.ir",
    );
    let chains: [&[&str]; 3] = [
        &["stumps", "parallel"],
        &["scan", "circular"],
        &["bilbo", "alone", "balanced", "parallel", "unbalanced"],
    ];
    for (number, chain) in (1..).zip(chains) {
        let file = format!("rings/ring{number}.svf");
        assert!(plays_on_our_simulator(&shell, chain, &file, &[]), "{chain:?}");
    }

    // A fault in the second chip of the first chain fails that chain.
    let fault = format!("2:{}", detected_fault(&shell, "parallel"));
    assert!(!plays_on_our_simulator(&shell, chains[0], "rings/ring1.svf", &["--fault", &fault]));

    let count_waits = |file: &str| shell.run(&format!("cat {file} | grep -c RUNTEST"));
    assert_eq!(
        count_waits("rings/ring1.svf"),
        count_waits("parallel/selftest.svf"),
        "the first sessions run together"
    );

    // A file that counts on a faster system clock says so, and fails when the clock is not faster.
    let hurried = shell.run("bistro tap board stumps/design.ir --clock-ratio 2 | tee hurried.svf");
    assert!(hurried.contains("2 or more cycles of clk"));
    assert!(!plays_on_our_simulator(&shell, &["stumps"], "hurried.svf", &[]));
}

#[test]
fn openocd_passes_the_verilog_under_icarus_and_fails_it_when_broken() {
    needs!("openocd", "iverilog", "python3", "bsdl_parser", "grako");
    let shell = Shell::new();
    for flow in [STUMPS_FLOW, PARALLEL_FLOW] {
        shell.run(&format!("bistro flow {flow}"));
        let chip = Description::read(&shell);
        assert!(plays_on_icarus(&shell, &chip), "{flow}");

        let broken = shell.read("out/design.v").replacen("  xor (", "  or (", 1);
        shell.write("out/design.v", broken);
        assert!(!plays_on_icarus(&shell, &chip), "{flow}");
    }
}

/// `bare.ir` has no TAP, and `chip.ir` has one. The snapshot holds each command's message.
#[test]
fn what_has_no_port_or_has_one_already_is_refused() {
    let shell = Shell::new();
    shell.run(
        "bistro read testdata/designs/crc8.bench | tee bare.ir | bistro tap --effort 0 -o chip.ir",
    );
    let lines = [
        "bistro tap chip.ir",
        "bistro scan chip.ir",
        "bistro write bare.ir --format svf",
        "bistro sim bare.ir --jtag-port 0",
        "bistro sim chip.ir --jtag-port 0 --fault nowhere=1",
        "bistro sim chip.ir --jtag-port 0 --fault 2:zero=1",
        "bistro tap bare.ir --idcode 0x10",
        "bistro tap bare.ir --safe nowhere=1",
        "bistro tap board chip.ir --ring chip.ir",
    ];

    let mut transcript = String::new();
    for line in lines {
        let outcome = shell.try_run(line);
        transcript += &format!("$ {line}\n{}exit {}\n\n", outcome.err, outcome.status);
    }
    insta::assert_snapshot!(transcript);
}
