vim.filetype.add({ extension = { cbml = "cbml" } })
