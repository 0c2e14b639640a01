if vim.fn.has("nvim-0.11") == 1 then
  vim.lsp.enable("cbml")
else
  vim.notify_once("The CBML language server needs Neovim 0.11 or later.", vim.log.levels.WARN)
end
