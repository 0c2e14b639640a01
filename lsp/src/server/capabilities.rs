//! What the editor and the server tell each other that they can do.

use serde_json::json;
use tower_lsp::lsp_types::{
    InitializeParams, MarkupKind, PositionEncodingKind, ServerCapabilities,
};

use super::answers::{MODIFIERS, TOKEN_TYPES};
use super::places::Encoding;

/// What the editor can do.
#[derive(Clone, Debug, Default)]
pub struct Editor {
    pub encoding: Encoding,
    pub has_snippets: bool,
    pub has_symbol_trees: bool,
    /// Whether it says outright that hovers cannot be Markdown.
    pub is_plain: bool,
    /// The requests that make it ask again for what it shows.
    pub refreshes: Vec<&'static str>,
}

impl Editor {
    pub fn of(params: &InitializeParams) -> Self {
        let all = serde_json::to_value(&params.capabilities).unwrap_or_default();
        let has = |path: &str| all.pointer(path) == Some(&json!(true));
        let encodings = params.capabilities.general.iter().flat_map(|g| &g.position_encodings);
        let known = encodings.flatten().find_map(|kind| match kind.as_str() {
            "utf-8" => Some(Encoding::Utf8),
            "utf-16" => Some(Encoding::Utf16),
            _ => None,
        });
        let hover = params.capabilities.text_document.as_ref().and_then(|d| d.hover.as_ref());
        let formats = hover.and_then(|hover| hover.content_format.as_ref());
        let refreshes = [
            "workspace/codeLens/refresh",
            "workspace/inlayHint/refresh",
            "workspace/semanticTokens/refresh",
        ];
        Self {
            encoding: known.unwrap_or_default(),
            has_snippets: has("/textDocument/completion/completionItem/snippetSupport"),
            has_symbol_trees: has("/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport"),
            is_plain: formats.is_some_and(|all| !all.contains(&MarkupKind::Markdown)),
            refreshes: refreshes
                .into_iter()
                .filter(|name| has(&format!("/{name}Support")))
                .collect(),
        }
    }

    pub fn offer(&self) -> serde_json::Result<ServerCapabilities> {
        const INCREMENTAL: u8 = 2;
        serde_json::from_value(json!({
            "positionEncoding": match self.encoding {
                Encoding::Utf8 => PositionEncodingKind::UTF8,
                Encoding::Utf16 => PositionEncodingKind::UTF16,
            },
            "textDocumentSync": { "openClose": true, "change": INCREMENTAL, "save": true },
            "workspace": { "workspaceFolders": { "supported": true, "changeNotifications": true } },
            "hoverProvider": true,
            "completionProvider": { "triggerCharacters": [".", "\""] },
            "signatureHelpProvider": { "triggerCharacters": ["(", ","], "retriggerCharacters": [":", ")"] },
            "definitionProvider": true,
            "referencesProvider": true,
            "documentHighlightProvider": true,
            "renameProvider": { "prepareProvider": true },
            "documentSymbolProvider": true,
            "foldingRangeProvider": true,
            "semanticTokensProvider": {
                "legend": { "tokenTypes": TOKEN_TYPES, "tokenModifiers": MODIFIERS },
                "full": true,
                "range": true,
            },
            "inlayHintProvider": true,
            "documentFormattingProvider": true,
            "codeActionProvider": { "codeActionKinds": ["quickfix"] },
            "codeLensProvider": { "resolveProvider": false },
        }))
    }
}
