-- :DotfilesStatus        how this machine differs from the manifest
-- :DotfilesDiff [PATH]   local edits; % is the current file
-- :DotfilesSync[!]       apply; with ! it pulls the repository first

local function show(args, filetype)
  local program = vim.g.dotfiles_program or "dotfiles"
  if vim.fn.executable(program) == 0 then
    return vim.notify(program .. " is not on PATH; set g:dotfiles_program", vim.log.levels.ERROR)
  end
  local lines = vim.fn.systemlist(vim.list_extend({ program }, args))
  if vim.v.shell_error ~= 0 then
    vim.notify("dotfiles " .. args[1] .. " exited with " .. vim.v.shell_error, vim.log.levels.WARN)
  end
  vim.cmd("botright new")
  vim.api.nvim_buf_set_lines(0, 0, -1, false, #lines > 0 and lines or { "No differences." })
  vim.bo.buftype, vim.bo.bufhidden, vim.bo.filetype = "nofile", "wipe", filetype
  vim.bo.modifiable = false
  vim.keymap.set("n", "q", "<cmd>close<cr>", { buffer = true })
end

vim.api.nvim_create_user_command("DotfilesStatus", function()
  show({ "status" }, "dotfiles")
end, {})

vim.api.nvim_create_user_command("DotfilesDiff", function(command)
  show(vim.list_extend({ "diff", "--" }, command.fargs), "diff")
end, { nargs = "*", complete = "file" })

vim.api.nvim_create_user_command("DotfilesSync", function(command)
  show({ command.bang and "update" or "apply" }, "dotfiles")
  vim.cmd("checktime")
end, { bang = true })
