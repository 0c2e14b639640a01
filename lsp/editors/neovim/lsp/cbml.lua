--- Neovim asks for code lenses only when it is told to.
local function show_lens(buffer)
  vim.lsp.codelens.refresh({ bufnr = buffer })
end

return {
  cmd = { "cbmlc", "lsp" },
  filetypes = { "cbml" },
  root_markers = { "cbml.toml", ".git" },
  on_attach = function(_, buffer)
    vim.api.nvim_create_autocmd({ "DiagnosticChanged", "BufEnter", "CursorHold", "InsertLeave" }, {
      group = vim.api.nvim_create_augroup("cbml_lens_" .. buffer, {}),
      buffer = buffer,
      callback = function()
        show_lens(buffer)
      end,
    })
    show_lens(buffer)
  end,
}
