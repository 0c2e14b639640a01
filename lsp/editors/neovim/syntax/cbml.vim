" Only what needs no list of words. The server colours keywords, names and units.
if exists("b:current_syntax")
  finish
endif

syntax match cbmlNumber "\<\d[0-9_]*\(\.\d\+\)\?\([eE][+-]\?\d\+\)\?"
syntax region cbmlString start=+"+ skip=+\\.+ end=+"+ end=+$+
syntax match cbmlComment "//.*" contains=@Spell

highlight default link cbmlNumber Number
highlight default link cbmlString String
highlight default link cbmlComment Comment

let b:current_syntax = "cbml"
