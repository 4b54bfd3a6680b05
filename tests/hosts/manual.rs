//! Runs the examples in `README.md` and `docs/`, each page in an empty folder of its own.
//!
//! A fenced block with `file=PATH` after its language is written to that path. In a `console`
//! block, the lines that start with `$ ` are commands, which must succeed. The other lines are
//! expected output: each matches a whole line, in order, where `...` stands for any text and runs
//! of blanks count as one. Output that is not shown is ignored.

use crate::common::root;
use crate::prefix::Desk;
use std::fs;

/// The fenced blocks of a page: what follows the opening fence, and the lines.
fn blocks(page: &str) -> Vec<(&str, Vec<&str>)> {
    let (mut lines, mut blocks) = (page.lines(), Vec::new());
    while let Some(info) = lines.find_map(|line| line.strip_prefix("```")) {
        blocks.push((info, lines.by_ref().take_while(|line| *line != "```").collect()));
    }
    blocks
}

/// The commands of a `console` block, each with its expected lines.
fn commands<'a>(lines: &[&'a str]) -> Vec<(String, Vec<&'a str>)> {
    let mut commands: Vec<(String, Vec<&str>)> = Vec::new();
    for &line in lines {
        match (commands.last_mut(), line.strip_prefix("$ ")) {
            (Some((command, _)), _) if command.ends_with('\\') => *command += &format!("\n{line}"),
            (_, Some(command)) => commands.push((command.into(), Vec::new())),
            (Some((_, expected)), None) => expected.push(line),
            (None, None) => panic!("output before any command: {line}"),
        }
    }
    commands
}

fn matches(pattern: &str, line: &str) -> bool {
    fn glob(pattern: &str, text: &str) -> bool {
        let Some((start, rest)) = pattern.split_once("...") else { return pattern == text };
        let Some(text) = text.strip_prefix(start) else { return false };
        (0..=text.len()).any(|k| text.get(k..).is_some_and(|tail| glob(rest, tail)))
    }
    let squeeze = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    glob(&squeeze(pattern), &squeeze(line))
}

/// Runs a page, and gives the number of its commands or the first that misbehaves.
fn run(page: &str) -> Result<usize, String> {
    let (desk, mut count) = (Desk::new(), 0);
    for (info, lines) in blocks(page) {
        if let Some(name) = info.split(' ').find_map(|word| word.strip_prefix("file=")) {
            fs::create_dir_all(desk.path(name).parent().unwrap()).unwrap();
            fs::write(desk.path(name), lines.join("\n") + "\n").unwrap();
        } else if info == "console" {
            for (command, expected) in commands(&lines) {
                let run =
                    desk.try_run(&format!("exec 2>&1; unset ROOT PREFIX\n{command}"), &[""; 0]);
                let mut output = run.stdout.lines();
                let mut shown = expected.iter().filter(|line| !matches!(line.trim(), "" | "..."));
                let missing = shown.find(|pattern| !output.any(|line| matches(pattern, line)));
                if run.code != 0 || missing.is_some() {
                    let (code, output) = (run.code, &run.stdout);
                    return Err(format!(
                        "$ {command}\nstatus {code}, missing {missing:?}:\n{output}"
                    ));
                }
                count += 1;
            }
        }
    }
    Ok(count)
}

/// The manual's pages, relative to the repository.
fn pages() -> Vec<String> {
    let names = fs::read_dir(root("docs")).unwrap().map(|entry| entry.unwrap().file_name());
    let pages = names.map(|name| format!("docs/{}", name.display()));
    pages.filter(|page| page.ends_with(".md")).chain(["README.md".into()]).collect()
}

#[test]
fn the_examples_do_what_the_manual_shows() {
    let (mut commands, mut failures) = (0, String::new());
    for page in pages() {
        match run(&fs::read_to_string(root(&page)).unwrap()) {
            Ok(count) => commands += count,
            Err(failure) => failures += &format!("{page}: {failure}\n"),
        }
    }
    assert!(failures.is_empty() && commands > 0, "{failures}");
}

#[test]
fn a_wrong_example_is_noticed() {
    let page =
        |rest| format!("```text file=a/b\n1  2.50\n3\n```\n```console\n$ cat \\\n a/b\n{rest}```");
    assert_eq!(run(&page("1 2.5...\n3\n")), Ok(1));
    for wrong in ["1 2.5\n", "3\n1 ...\n", "$ false\n"] {
        assert!(run(&page(wrong)).is_err(), "{wrong}");
    }
}

#[test]
fn links_lead_to_files_and_the_readme_lists_every_page() {
    let (readme, mut faults) = (fs::read_to_string(root("README.md")).unwrap(), Vec::new());
    for page in pages() {
        if page != "README.md" && !readme.contains(&format!("]({page})")) {
            faults.push(format!("README.md does not list {page}"));
        }
        let text = fs::read_to_string(root(&page)).unwrap();
        // Outside code, which lies between backticks.
        for link in text.split('`').step_by(2).flat_map(|prose| prose.split("](").skip(1)) {
            let target = link.split([')', '#']).next().unwrap();
            if !target.contains("://") && !root(&page).with_file_name("").join(target).exists() {
                faults.push(format!("{page} links to {target}"));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
