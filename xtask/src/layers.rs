//! No source files of a crate import each other in a circle.
//!
//! A name counts as an import of the file that defines it, whichever `lib.rs`, `main.rs` or
//! `mod.rs` passes it on. Comments and unit tests do not count. The test needs only `std`:
//!
//! ```text
//! CARGO_MANIFEST_DIR=$PWD/xtask rustc --edition 2024 --test xtask/src/layers.rs && ./layers
//! ```

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// The segments of a path such as `crate::a::B`.
type Segments = Vec<String>;

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The length of the comment, string or character literal that `text` begins with, if any.
fn ignored_length(text: &str) -> Option<usize> {
    let through = |from: usize, end: &str| Some(from + text[from..].find(end)? + end.len());
    let raw = text.strip_prefix("br").or(text.strip_prefix('r')).unwrap_or("");
    if text.starts_with("//") {
        through(2, "\n").or(Some(text.len()))
    } else if text.starts_with("/*") {
        through(2, "*/")
    } else if raw.trim_start_matches('#').starts_with('"') {
        let hashes = &raw[..raw.find('"')?];
        through(text.find('"')? + 1, &format!("\"{hashes}"))
    } else if let Some(inside) = text.strip_prefix('"') {
        let mut escaped = false;
        let closes = |c| {
            let closes = c == '"' && !escaped;
            escaped = c == '\\' && !escaped;
            closes
        };
        Some(inside.find(closes)? + 2)
    } else if text.starts_with("'\\") {
        through(3, "'")
    } else if text.starts_with('\'') && text.chars().nth(2) == Some('\'') {
        through(1, "'")
    } else {
        None
    }
}

/// Splits `text` into words, `::` and single signs, without comments and literals.
fn tokens(mut text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let ignored = ignored_length(text).or(first.is_whitespace().then_some(first.len_utf8()));
        let length = ignored.unwrap_or_else(|| match first {
            ':' if text.starts_with("::") => 2,
            _ => text.find(|c| !is_word(c)).unwrap_or(text.len()).max(first.len_utf8()),
        });
        tokens.extend(ignored.is_none().then_some(&text[..length]));
        text = &text[length..];
    }
    tokens
}

/// The number of tokens up to the `;` or `}` that ends the first item.
fn item_length(tokens: &[&str]) -> usize {
    let mut depth = 0;
    let end = tokens.iter().position(|&token| {
        depth += matches!(token, "(" | "[" | "{") as i32 - matches!(token, ")" | "]" | "}") as i32;
        depth < 0 || (depth == 0 && matches!(token, ";" | "}"))
    });
    end.map_or(tokens.len(), |end| end + usize::from(depth == 0))
}

#[derive(Default)]
struct Module {
    file: String,
    /// The names that its `use` lines bind, with their paths. A glob has the name `*`.
    uses: Vec<(String, Segments)>,
    /// The names of the items that it defines.
    items: BTreeSet<String>,
    /// The paths and single names in its code, outside of `use` lines.
    mentions: BTreeSet<Segments>,
}

impl Module {
    /// Whether its `use` lines are re-exports, and so imports only if its own code needs them.
    fn is_facade(&self) -> bool {
        matches!(self.file.rsplit('/').next(), Some("lib.rs" | "main.rs" | "mod.rs"))
    }

    /// Adds the leaves of a `use` tree, whose last token is `;`.
    fn add_uses(&mut self, tree: &[&str]) {
        let (mut path, mut branches, mut name) = (Segments::new(), vec![0], None);
        for pair in tree.windows(2) {
            match (pair[0], pair[1]) {
                (_, "::" | "as") => {}
                (_, "{") => branches.push(path.len()),
                (_, end @ ("," | "}" | ";")) => {
                    self.uses.extend(name.take().map(|name| (name, path.clone())));
                    branches.truncate(branches.len() - usize::from(end == "}"));
                    path.truncate(branches[branches.len() - 1]);
                }
                ("as", word) | (_, word @ "*") => name = Some(word.to_owned()),
                ("{" | ",", "self") => name = path.last().cloned(),
                (_, word) => {
                    path.push(word.to_owned());
                    name = Some(word.to_owned());
                }
            }
        }
    }
}

/// The modules of one crate, by their paths from its root.
#[derive(Default)]
struct Crate(BTreeMap<Segments, Module>);

impl Crate {
    /// Adds the module `at`, which is made of `code` in `file`, and all modules below it.
    fn add(&mut self, at: &[String], file: &str, mut code: &[&str], read: Reader) {
        let mut module = Module { file: file.to_owned(), ..Module::default() };
        while !code.is_empty() {
            let length = match code {
                ["#", "[", "test", "]", ..]
                | ["#", "[", "cfg", "(", "test", ..]
                | ["#", "[", "cfg", "(", "all", "(", "test", ..] => item_length(code),
                ["mod", name, opening @ (";" | "{"), ..] => {
                    let child = [at, &[name.to_string()]].concat();
                    if *opening == "{" {
                        self.add(&child, file, &code[3..item_length(code) - 1], read);
                    } else if *name != "tests" {
                        for file in [".rs", "/mod.rs"].map(|end| child.join("/") + end) {
                            read(&file)
                                .inspect(|text| self.add(&child, &file, &tokens(text), read));
                        }
                    }
                    item_length(code)
                }
                ["use", next, ..] if *next != "<" => {
                    let length = code.iter().take_while(|&&token| token != ";").count() + 1;
                    module.add_uses(&code[..length]);
                    length
                }
                ["const", "fn", ..] => 1,
                ["fn" | "struct" | "enum" | "trait" | "type" | "const" | "static", name, ..] => {
                    module.items.insert(name.to_string());
                    2
                }
                // A field, a method or the second dot of a range.
                [".", ..] => 2,
                _ => {
                    let joints = code.iter().skip(1).step_by(2).take_while(|&&t| t == "::").count();
                    let path = code.iter().step_by(2).take(joints + 1);
                    module.mentions.insert(path.map(|word| word.to_string()).collect());
                    2 * joints + 1
                }
            };
            code = &code[length.min(code.len())..];
        }
        self.0.insert(at.to_vec(), module);
    }

    /// The module that defines what `path` means in the module `at`; none if another crate does.
    /// `is_local` says that `path` is written in that module, and not reached from outside.
    fn resolve(&self, at: &[String], path: &[String], is_local: bool) -> Option<Segments> {
        let Some((name, rest)) = path.split_first() else { return Some(at.to_vec()) };
        let (module, child) = (&self.0[at], [at, &path[..1]].concat());
        let uses = || module.uses.iter().filter(|_| is_local || module.is_facade());
        // In `use log::log`, the first `log` is not the name that the line binds.
        let bound = uses().find(|(bound, to)| bound == name && (to[0] != *name || !is_local));
        match (name.as_str(), bound) {
            ("crate" | "super" | "self", _) if rest.is_empty() && is_local => None,
            ("crate", _) => self.resolve(&[], rest, false),
            ("super", _) => self.resolve(at.split_last()?.1, rest, false),
            ("self", _) => self.resolve(at, rest, false),
            _ if self.0.contains_key(&child) && !(rest.is_empty() && is_local) => {
                self.resolve(&child, rest, false)
            }
            (_, Some((_, to))) => self.resolve(at, &[to, rest].concat(), true),
            _ => {
                let globs = uses().filter(|(bound, to)| bound == "*" && to[0] != *name);
                let mut sources = globs
                    .filter(|_| !module.items.contains(name))
                    .filter(|(_, to)| {
                        let is_child = self.0.contains_key(&[at, &to[..1]].concat());
                        is_child || (is_local && matches!(&*to[0], "crate" | "super" | "self"))
                    })
                    .filter_map(|(_, to)| self.resolve(at, &[to, path].concat(), true));
                let source = sources.find(|source| self.0[source].items.contains(name));
                source.or((!is_local).then(|| at.to_vec()))
            }
        }
    }

    /// For each pair of a file and another that it imports, one path by which it does.
    fn imports(&self) -> BTreeMap<(&str, &str), String> {
        let mut imports = BTreeMap::new();
        for (at, module) in &self.0 {
            let used = module.uses.iter().filter(|_| !module.is_facade()).map(|(_, path)| path);
            for path in used.chain(&module.mentions) {
                let target = self.resolve(at, path, true).map(|target| &*self.0[&target].file);
                if let Some(target) = target.filter(|&target| target != module.file) {
                    imports.entry((&*module.file, target)).or_insert_with(|| path.join("::"));
                }
            }
        }
        imports
    }
}

/// Gives the text of a file by its path below `src`, if there is such a file.
type Reader<'a> = &'a dyn Fn(&str) -> Option<String>;

/// Each group of files that import each other in a circle, as the list of the imports within it.
fn circles(root: &str, read: Reader) -> BTreeSet<Vec<String>> {
    let mut modules = Crate::default();
    read(root).inspect(|text| modules.add(&[], root, &tokens(text), read));
    let imports = modules.imports();
    // Warshall's transitive closure.
    let mut reaches: BTreeSet<_> = imports.keys().copied().collect();
    for via in modules.0.values().map(|module| &*module.file) {
        let onward: Vec<_> = reaches.iter().filter(|pair| pair.0 == via).map(|p| p.1).collect();
        let inward: Vec<_> = reaches.iter().filter(|pair| pair.1 == via).map(|p| p.0).collect();
        reaches.extend(inward.iter().flat_map(|&from| onward.iter().map(move |&to| (from, to))));
    }
    let group_of = |file| {
        let within = imports.iter().filter(|((from, to), _)| {
            reaches.contains(&(file, *from)) && reaches.contains(&(*to, file))
        });
        within.map(|((from, to), path)| format!("{from} -> {to} ({path})")).collect::<Vec<_>>()
    };
    imports.keys().map(|pair| group_of(pair.0)).filter(|group| !group.is_empty()).collect()
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let crates = fs::read_dir(workspace.join("crates")).unwrap().map(|entry| entry.unwrap().path());
    let mut report = String::new();
    for folder in crates.chain([workspace.join("xtask")]).collect::<BTreeSet<_>>() {
        let read = |file: &str| fs::read_to_string(folder.join("src").join(file)).ok();
        for circle in ["lib.rs", "main.rs"].iter().flat_map(|root| circles(root, &read)) {
            let name = folder.strip_prefix(workspace).unwrap().display();
            report += &format!("\na circle in {name}:\n    {}", circle.join("\n    "));
        }
    }
    assert!(report.is_empty(), "{report}");
}

#[test]
fn circles_are_found_through_re_exports_but_not_in_comments_or_tests() {
    let harmless = r##"// crate::A
        use crate::{Foreign, b::{self}};
        const TEXTS: (char, &str, &str) = ('"', "\" crate::A", r#"" crate::A"#);
        #[cfg(test)] mod checks { use crate::A; }
        #[test] fn check() { crate::A::new(); }"##;
    let found = |leaf: &str| {
        let files = BTreeMap::from([
            ("lib.rs", "mod a; mod b; pub use a::A; pub use b::*; pub use far::Foreign;"),
            ("a.rs", "use crate::{Foreign, b::{Other as _, Renamed}}; pub struct A;"),
            ("b/mod.rs", "mod c; mod d; use c::C as Renamed; pub fn run() { d::run() }"),
            ("b/c.rs", leaf),
            ("b/d.rs", "pub fn run() {}"),
        ]);
        Vec::from_iter(circles("lib.rs", &|file| files.get(file).map(|text| text.to_string())))
    };
    assert!(found(harmless).is_empty());
    for path in ["crate::A::new", "super::super::a::A::new"] {
        let expected = ["a.rs -> b/c.rs (crate::b::Renamed)", &format!("b/c.rs -> a.rs ({path})")];
        assert_eq!(found(&format!("{harmless} fn f<'a>() {{ {path}(); }}")), [expected]);
    }
}
