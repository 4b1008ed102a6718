//! Pieces of the shell scripts that start remote workers.

use std::path::Path;

/// `text` as one word of a POSIX shell.
pub(crate) fn quote(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}

pub(crate) fn quote_path(path: &Path) -> String {
    quote(&path.to_string_lossy())
}

/// Runs a pool's `setup` lines, and ends the script at the first that fails. `set -e` would also
/// end it for what fails harmlessly inside `module load` or `conda activate`.
pub(crate) fn setup(lines: &[String]) -> String {
    let checked = |line: &String| {
        let complaint = quote(&format!("emcee: this `setup` line failed: {line}"));
        format!(
            "eval {} </dev/null || {{ printf '%s\\n' {complaint} >&2; exit 1; }}\n",
            quote(line)
        )
    };
    lines.iter().map(checked).collect()
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;

    fn run(script: String) -> (String, String) {
        let output = Command::new("sh").args(["-c", &script]).output().unwrap();
        (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
    }

    #[test]
    fn any_text_is_one_word() {
        for text in ["", "a b", "it's \"$HOME\" `id` \\ ; * !\n#"] {
            assert_eq!(run(format!("printf '[%s]' {}", quote(text))).0, format!("[{text}]"));
        }
    }

    #[test]
    fn setup_keeps_its_effects_and_names_the_line_that_fails() {
        let lines = ["A='b c' # set".into(), "echo $A".into(), "test 1 = 2".into()];
        let (stdout, stderr) = run(setup(&lines) + "echo reached");
        assert_eq!(stdout, "b c\n");
        assert!(stderr.ends_with("failed: test 1 = 2\n"), "{stderr}");
    }
}
