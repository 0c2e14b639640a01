//! The text of CBML: lexer, parser, syntax tree and formatter. It knows no types and no machines.
