//! Large gzipped files: read from the middle, with indexes that outlive the process. It counts bytes through `/proc`.
#![cfg(target_os = "linux")]

use std::{
    fs,
    io::Write,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
    process::Command,
    sync::LazyLock,
    thread,
};

use flate2::{Compression, write::GzEncoder};
use tempfile::TempDir;

use crate::support::*;

const COUNT: usize = 400_000;
/// 25 MB, which is enough for its index to be saved.
static TEXT: LazyLock<String> = LazyLock::new(|| (1..=COUNT).map(line).collect());
static PACKED: LazyLock<Vec<u8>> = LazyLock::new(|| gzip(&*TEXT));

fn line(number: usize) -> String {
    let id = (number as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    format!("{number:07} worker {} has finished with the order {id:016x}\n", number % 7)
}

/// A root with `a.log.gz`, and a folder for indexes, which outlive their servers.
struct Site(TempDir);

impl Site {
    fn new() -> Self {
        let site = Self(TempDir::new().unwrap());
        fs::write(site.path("a.log.gz"), &*PACKED).unwrap();
        site
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn serve(&self, flags: &[&str]) -> Server {
        Server::of_root(self.0.path().to_str().unwrap(), |_, command| {
            command.args(flags).env("XDG_CACHE_HOME", self.path(".cache"));
        })
    }

    /// What `get` prints.
    fn get(&self, arguments: &[&str]) -> String {
        let mut get = binary();
        get.arg("get").args(arguments).current_dir(&self.0).env("HOME", self.0.path());
        String::from_utf8(get.output().unwrap().stdout).unwrap()
    }

    fn saved(&self) -> Vec<PathBuf> {
        files_in(&self.path(".cache/textslice"))
    }
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path()).collect()
}

/// Checks one line, and gives the part of the file that the server read for it.
fn cost(server: &Server, name: &str, number: usize) -> f64 {
    let before = server.counter("io", "rchar:");
    assert_eq!(server.get(&format!("/{name}?L{number}")).ok(), line(number));
    let read = u32::try_from(server.counter("io", "rchar:") - before).unwrap();
    f64::from(read) / f64::from(u32::try_from(PACKED.len()).unwrap())
}

#[test]
fn it_is_read_from_the_middle_with_no_spool_by_two_clients_at_once() {
    let site = Site::new();
    let server = site.serve(&["--spool-size", "1MiB", "--cache-size", "0"]);
    assert_eq!(server.get("/a.log.gz?L1").header("text-notice"), Some("unchecked"));
    let progress = server.get("/a.log.gz?format=progress").json();
    let estimate = usize::try_from(progress["estimate"].as_u64().unwrap()).unwrap();
    assert!(progress["bytes"].is_null() && estimate.abs_diff(TEXT.len()) < TEXT.len() / 20);

    let browser = ["Accept: text/html", "Accept-Encoding: gzip, deflate, br, zstd"];
    thread::scope(|scope| {
        scope.spawn(|| assert_eq!(server.get("/a.log.gz?tail=1").ok(), line(COUNT)));
        assert_eq!(server.get_with("/a.log.gz?L399999", &browser).status, 200);
    });
    for number in [100_000, 7, 200_000] {
        assert!(cost(&server, "a.log.gz", number) < 0.25);
    }
    let link = server.get("/a.log.gz?L300000&pin=passage").fragment().to_owned();
    let reply = server.get(&format!("/a.log.gz?{link}"));
    assert_eq!((reply.ok(), reply.header("text-notice")), (&*line(300_000), None));
    let found = String::from_iter([3, 2, 1, 0].map(|digit| line(digit * 100_000 + 12_345)));
    assert_eq!(server.get("/a.log.gz?find=12345+worker&reverse=1").ok(), found);
    assert_eq!((server.metric("spool_bytes"), site.saved().len()), (0, 0));
}

#[test]
fn serve_and_get_share_an_index_through_a_kill_and_a_rename() {
    let site = Site::new();
    let server = site.serve(&[]);
    server.get("/a.log.gz?tail=1").ok();
    drop(server);
    let [saved] = &site.saved()[..] else { panic!("{:?}", site.saved()) };
    let mode = |path: &Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    assert_eq!((mode(saved), mode(saved.parent().unwrap())), (0o600, 0o700));
    assert!(fs::read(saved).unwrap().len() < TEXT.len() / 100);

    // The new stamp calls for a comparison of all the compressed bytes, once.
    fs::rename(site.path("a.log.gz"), site.path("a.log.2.gz")).unwrap();
    assert_eq!(site.get(&["a.log.2.gz#L390000"]), line(390_000));
    assert!(cost(&site.serve(&[]), "a.log.2.gz", 380_000) < 0.3);
    assert_eq!(site.saved().len(), 1);
}

#[test]
fn a_server_takes_up_what_get_has_counted_meanwhile_and_saves_it_again_if_that_is_deleted() {
    let site = Site::new();
    let mut server = site.serve(&[]);
    server.get("/a.log.gz?L1").ok();
    site.get(&["a.log.gz", "--tail", "1"]);
    assert!(cost(&server, "a.log.gz", 390_000) < 0.3);
    fs::remove_dir_all(site.path(".cache")).unwrap();
    assert!(cost(&server, "a.log.gz", 200_000) < 0.3);
    server.signal("-TERM");
    server.process.wait().unwrap();
    assert!(cost(&site.serve(&[]), "a.log.gz", 390_000) < 0.3);
}

#[test]
fn two_files_that_differ_only_beyond_what_was_read_of_one_do_not_share_their_counts() {
    let site = Site::new();
    for (name, middle) in [("a.gz", "one line\n"), ("b.gz", "two\nrows\n")] {
        let mut stored = GzEncoder::new(Vec::new(), Compression::none());
        stored.write_all(middle.as_bytes()).unwrap();
        let (stored, end) = (stored.finish().unwrap(), gzip(&TEXT[..100_000]));
        fs::write(site.path(name), [&PACKED[..], &stored, &end].concat()).unwrap();
    }
    site.get(&["a.gz#L1"]);
    site.get(&["b.gz", "--tail", "1"]);
    assert_eq!(site.get(&[&format!("a.gz#L{}", COUNT + 1001)]), line(1000));
}

#[test]
fn an_index_is_saved_where_the_variables_say_but_not_of_standard_input_or_a_small_text() {
    let site = Site::new();
    fs::write(site.path("small.gz"), gzip(&TEXT[..1_000_000])).unwrap();
    let saves = |target: &str, variables: &[&str], folder: &str| {
        let mut command = binary();
        command.args(["get", target]).current_dir(&site.0);
        command.envs(variables.iter().map(|name| (name, site.path(name))));
        let output = command.stdin(fs::File::open(site.path("a.log.gz")).unwrap()).output();
        assert_eq!(output.unwrap().stdout, line(1).as_bytes());
        files_in(&site.path(folder)).len()
    };
    let all = ["HOME", "XDG_CACHE_HOME", "CACHE_DIRECTORY"];
    assert_eq!(saves("-#L1", &all, "CACHE_DIRECTORY"), 0);
    assert_eq!(saves("small.gz#L1", &all, "CACHE_DIRECTORY"), 0);
    assert_eq!(saves("a.log.gz#L1", &all, "CACHE_DIRECTORY"), 1);
    assert_eq!(saves("a.log.gz#L1", &all[..2], "XDG_CACHE_HOME/textslice"), 1);
    assert_eq!(saves("a.log.gz#L1", &all[..1], "HOME/.cache/textslice"), 1);
}

#[test]
fn a_cache_that_cannot_be_written_changes_no_answer() {
    let site = Site::new();
    let server = site.serve(&["--cache-dir", site.path("a.log.gz/no").to_str().unwrap()]);
    assert_eq!(server.get("/a.log.gz?tail=1").ok(), line(COUNT));
    assert!(server.log().contains("cannot save an index"), "{}", server.log());

    let script = "ulimit -f 1 && exec \"$0\" get a.log.gz --tail 1 --cache-dir .cache/textslice";
    let mut shell = Command::new("sh");
    let output =
        shell.args(["-c", script]).arg(binary().get_program()).current_dir(&site.0).output();
    assert_eq!(output.unwrap().stdout, line(COUNT).as_bytes());
    assert_eq!(site.saved().len(), 0);
}

#[test]
fn the_limit_names_its_setting_and_holds_for_a_saved_index_too() {
    let site = Site::new();
    for flags in [
        &["--max-inflated-size", "20MiB"][..],
        &["--max-inflated-size", "1GiB", "--max-remote-size", "1MiB"],
        &["--max-remote-size", "20MiB"],
    ] {
        let server = site.serve(flags);
        assert_eq!(server.get("/a.log.gz?L200000").ok(), line(200_000));
        for query in ["tail=1", "L399000", "find=nowhere", "format=raw"] {
            let reply = server.get(&format!("/a.log.gz?{query}"));
            let is_refused = reply.status == 422 && reply.text().contains(&flags[0][2..]);
            assert!(if flags.len() > 2 { reply.status == 200 } else { is_refused }, "{query}");
        }
    }
}

#[test]
fn a_first_pass_stops_when_its_client_leaves_and_what_it_has_found_is_saved_at_the_end() {
    let site = Site::new();
    fs::write(site.path("long.gz"), PACKED.repeat(20)).unwrap();
    let (mut server, size) = (site.serve(&[]), PACKED.len() as u64);
    let client = server.send("GET", "/long.gz?tail=1", &[]);
    eventually("the pass is under way", || server.counter("io", "rchar:") > 3 * size);
    drop(client);
    server.wait_until_idle();
    assert!(server.counter("io", "rchar:") < 15 * size);
    server.signal("-TERM");
    server.process.wait().unwrap();
    assert_eq!(site.saved().len(), 1);
    assert!(cost(&site.serve(&[]), "long.gz", 200_000) < 0.3);
}

#[test]
fn a_file_that_is_being_written_is_inflated_only_as_far_as_it_is_read_and_only_once() {
    let site = Site::new();
    let server = site.serve(&[]);
    let mut file = fs::File::options().append(true).open(site.path("a.log.gz")).unwrap();
    for _ in 0..3 {
        file.write_all(&PACKED.repeat(2)).unwrap();
        assert!(cost(&server, "a.log.gz", 5) < 0.9);
    }
    assert_eq!(
        server.get("/a.log.gz?tail=1").fragment(),
        format!("line={},{}", 7 * COUNT - 1, 7 * COUNT)
    );
    let before = server.counter("io", "rchar:");
    file.write_all(&gzip("the end\n")).unwrap();
    assert_eq!(server.get(&format!("/a.log.gz?L{}", 7 * COUNT + 1)).ok(), "the end\n");
    assert!(server.counter("io", "rchar:") - before < PACKED.len() as u64 / 2);
}

#[test]
fn damage_in_the_middle_is_refused_once_it_is_met_also_after_a_restart() {
    let site = Site::new();
    let mut packed = PACKED.clone();
    packed[PACKED.len() * 9 / 10] ^= 0x10;
    fs::write(site.path("a.log.gz"), packed).unwrap();
    for _ in 0..2 {
        let server = site.serve(&[]);
        assert_eq!(server.get("/a.log.gz?L1").header("text-notice"), Some("unchecked"));
        for query in ["tail=1", "L1"] {
            assert_eq!(server.get(&format!("/a.log.gz?{query}")).error(), (415, "not-text"));
        }
    }
}
