//! OpenOCD plays our SVF, against our simulator and against Icarus.

use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::os::fd::OwnedFd;
use std::process::{Command, Stdio};

use crate::bsdl::Description;
use crate::needs::needs;
use crate::probe;
use crate::shell::Shell;

/// Whether OpenOCD plays a file without a mismatch. It must find each chip's IDCODE; the first is nearest TDI.
fn plays(shell: &Shell, port: u16, folders: &[&str], file: &str) -> bool {
    let (mut taps, mut codes) = (String::new(), Vec::new());
    for (number, folder) in folders.iter().rev().enumerate() {
        let summary = shell.read_json(&format!("{folder}/summary.json"));
        let stats = &summary["stages"].as_array().unwrap().last().unwrap()["stats"];
        codes.push(stats["idcode"].as_str().unwrap().to_owned());
        taps += &format!(
            "jtag newtap chip{number} tap -irlen {} -expected-id 0x{}\n",
            stats["instruction_bits"], codes[number]
        );
    }
    shell.write("board.cfg", format!(
        "adapter driver remote_bitbang\nremote_bitbang host 127.0.0.1\nremote_bitbang port {port}\nadapter speed 1000\nreset_config trst_only\n\
         gdb_port disabled\ntcl_port disabled\ntelnet_port disabled\n{taps}init\nsvf {file}\nshutdown\n"
    ));
    let outcome = shell.try_run("openocd -f board.cfg 2>&1");
    assert!(
        codes.iter().all(|code| outcome.out.contains(&format!("tap/device found: 0x{code}"))),
        "{outcome:?}"
    );
    let passes = outcome.status == 0
        && outcome.out.matches("STATE RESET;").count() == 2
        && !outcome.out.contains("Error");
    assert!(passes || outcome.out.contains("tdo check error"), "{outcome:?}");
    passes
}

fn plays_on_our_simulator(shell: &Shell, folders: &[&str], file: &str, options: &[&str]) -> bool {
    let chips =
        folders.iter().flat_map(|folder| ["--ring".into(), format!("{folder}/design.ir")]).skip(1);
    let mut command = Command::new(env!("CARGO_BIN_EXE_bistro-sim"));
    let mut server = command
        .args(chips)
        .args(["--jtag-port=0", "--once"])
        .args(options)
        .current_dir(shell.path(""))
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let greeting = BufReader::new(server.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let passes = plays(shell, greeting.rsplit(':').next().unwrap().parse().unwrap(), folders, file);
    assert!(server.wait().unwrap().success());
    passes
}

/// A fault on a whole net that the design's test detects.
fn detected_fault(shell: &Shell, folder: &str) -> String {
    let listed = shell.run(&format!("bistro sim {folder}/design.ir --faults all.txt > /dev/null; grep -v '>' all.txt | grep -w detected | tail -n 1"));
    Vec::from_iter(listed.split('\t').take(2)).join("=")
}

const FLOWS: [(&str, &str); 4] = [
    ("stumps", "testdata/designs/crc8.bench --patterns 100 --chains 2"),
    ("circular", "testdata/designs/traffic.blif --recipe circular --patterns 300"),
    ("parallel", "testdata/behaviour/gcd.vhd --width 4 --patterns 40"),
    ("scan", "testdata/designs/transceiver.v --recipe scan-atpg"),
];

#[test]
fn openocd_passes_each_kind_of_chip_and_rings_of_them_and_fails_a_faulty_one() {
    needs!("openocd");
    let shell = Shell::new();
    for (folder, flow) in FLOWS {
        shell.run(&format!("bistro flow {flow} --dir {folder}"));
        let file = format!("{folder}/selftest.svf");
        assert!(plays_on_our_simulator(&shell, &[folder], &file, &[]), "{folder}");
        assert!(
            !plays_on_our_simulator(
                &shell,
                &[folder],
                &file,
                &["--fault", &detected_fault(&shell, folder)]
            ),
            "{folder}"
        );
    }
    shell.run(
        "for plan in bilbo balanced unbalanced; do bistro tap testdata/plans/pipeline.v --plan testdata/plans/$plan.tpf --effort 0 | bistro write --dir $plan; done
         bistro hls testdata/behaviour/gcd.vhd --width 3 | bistro bist parallel --patterns 9 | bistro ctrl --merge one-hot | bistro tap --effort 0 | bistro write --dir alone
         bistro tap board stumps/design.ir parallel/design.ir --dir rings --ring scan/design.ir,circular/design.ir \
           --ring bilbo/design.ir,alone/design.ir,balanced/design.ir,parallel/design.ir,unbalanced/design.ir",
    );
    let rings = [
        &["stumps", "parallel"][..],
        &["scan", "circular"],
        &["bilbo", "alone", "balanced", "parallel", "unbalanced"],
    ];
    for (number, ring) in (1..).zip(rings) {
        assert!(
            plays_on_our_simulator(&shell, ring, &format!("rings/ring{number}.svf"), &[]),
            "{ring:?}"
        );
    }
    let fault = format!("2:{}", detected_fault(&shell, "parallel"));
    assert!(!plays_on_our_simulator(&shell, rings[0], "rings/ring1.svf", &["--fault", &fault]));

    let stays = |line: &str| shell.run(&format!("{line} | grep -c RUNTEST"));
    assert_eq!(
        stays("cat rings/ring1.svf"),
        stays("cat parallel/selftest.svf"),
        "the first sessions run together"
    );
    let hurried = shell.run("bistro tap board stumps/design.ir --clock-ratio 2 | tee hurried.svf");
    assert!(
        hurried.contains("2 or more cycles of clk")
            && !plays_on_our_simulator(&shell, &["stumps"], "hurried.svf", &[])
    );
}

#[test]
fn openocd_passes_the_verilog_under_icarus_and_fails_it_when_broken() {
    needs!("openocd", "iverilog", "python3", "bsdl_parser", "grako");
    let shell = Shell::new();
    let plays_on_icarus = |chip: &Description| {
        probe::compile(&shell, chip);
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                let client = listener.accept().unwrap().0;
                client.set_nodelay(true).unwrap();
                let [input, output] =
                    [client.try_clone().unwrap(), client].map(|end| OwnedFd::from(end).into());
                probe::start(&shell, input, output).wait().unwrap();
            });
            plays(&shell, listener.local_addr().unwrap().port(), &["out"], "out/selftest.svf")
        })
    };
    for (_, flow) in [FLOWS[0], FLOWS[2]] {
        shell.run(&format!("bistro flow {flow}"));
        let chip = Description::read(&shell);
        assert!(plays_on_icarus(&chip), "{flow}");
        shell.write("out/design.v", shell.read("out/design.v").replacen("  xor (", "  or (", 1));
        assert!(!plays_on_icarus(&chip), "{flow}");
    }
}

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
    insta::assert_snapshot!(String::from_iter(lines.map(|line| {
        let outcome = shell.try_run(line);
        format!("$ {line}\n{}exit {}\n\n", outcome.err, outcome.status)
    })));
}
