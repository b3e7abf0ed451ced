//! An attribute for tests that read the recordings of real robots.
//!
//! Rust's test harness cannot skip a test at run time, and one that returns early counts as passed.

use proc_macro::TokenStream;

/// Makes a test that is ignored unless `TWINSTEP_DATA` is set. Use it in place of `#[test]`.
#[proc_macro_attribute]
pub fn test_with_data(_: TokenStream, function: TokenStream) -> TokenStream {
    let ignore = match std::env::var_os("TWINSTEP_DATA") {
        Some(folder) if !folder.is_empty() => "",
        _ => r#"#[ignore = "TWINSTEP_DATA does not name the folder of real recordings"]"#,
    };
    // `option_env!` makes Cargo compile the tests again when the variable changes.
    let prefix =
        format!(r#"const _: Option<&str> = option_env!("TWINSTEP_DATA"); #[test] {ignore}"#);
    let mut tokens: TokenStream = prefix.parse().expect("the prefix is valid Rust");
    tokens.extend(function);
    tokens
}
