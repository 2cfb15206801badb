-- :DotfilesStatus        how this machine differs from the manifest
-- :DotfilesDiff [PATH]   local edits; % is the current file
-- :DotfilesSync[!]       show the plan, ask, and apply; with ! it pulls the repository first
-- :DotfilesAssist [TEXT] ask your AI agent about TEXT, or about what is unmet

local function find_program()
  local program = vim.g.dotfiles_program or "dotfiles"
  if vim.fn.executable(program) == 1 then
    return program
  end
  vim.notify(program .. " is not on PATH; set g:dotfiles_program", vim.log.levels.ERROR)
end

-- Shows what the program prints. Returns its exit code, or nothing if it is missing.
local function show(args, filetype)
  local program = find_program()
  if not program then
    return nil
  end
  local lines = vim.fn.systemlist(vim.list_extend({ program }, args))
  local code = vim.v.shell_error
  if code ~= 0 then
    vim.notify("dotfiles " .. args[1] .. " exited with " .. code, vim.log.levels.WARN)
  end
  vim.cmd("botright new")
  vim.api.nvim_buf_set_lines(0, 0, -1, false, #lines > 0 and lines or { "No differences." })
  vim.bo.buftype, vim.bo.bufhidden, vim.bo.filetype = "nofile", "wipe", filetype
  vim.bo.modifiable = false
  vim.keymap.set("n", "q", "<cmd>close<cr>", { buffer = true })
  return code
end

vim.api.nvim_create_user_command("DotfilesStatus", function()
  show({ "status" }, "dotfiles")
end, {})

vim.api.nvim_create_user_command("DotfilesDiff", function(command)
  show(vim.list_extend({ "diff", "--" }, command.fargs), "diff")
end, { nargs = "*", complete = "file" })

-- Shows the plan, and asks. Unless the answer is yes, the plan stays open.
local function approved(pulls)
  local code = show(pulls and { "update", "--preview" } or { "apply", "--dry-run" }, "dotfiles")
  -- With 1 a part would fail, and the rest can still be applied. With any other there is no plan.
  if code ~= 0 and code ~= 1 then
    return false
  end
  -- It cannot be scrolled while the question is open.
  vim.cmd("resize " .. math.max(vim.fn.line("$"), vim.fn.winheight(0)))
  vim.cmd("redraw")
  local question = pulls and "Pull and apply?" or "Apply this plan?"
  if vim.fn.line("w$") < vim.fn.line("$") then
    question = question .. " There is more of it; No leaves it open."
  end
  if vim.fn.confirm(question, "&Yes\n&No", 2) ~= 1 then
    return false
  end
  vim.cmd("close")
  return true
end

vim.api.nvim_create_user_command("DotfilesSync", function(command)
  -- A script that runs Neovim headless has nobody to ask.
  if #vim.api.nvim_list_uis() == 0 or approved(command.bang) then
    show({ command.bang and "update" or "apply" }, "dotfiles")
    vim.cmd("checktime")
  end
end, { bang = true })

-- In a terminal, as each proposal is approved there.
vim.api.nvim_create_user_command("DotfilesAssist", function(command)
  local program = find_program()
  if program then
    vim.cmd("botright new")
    vim.fn.termopen(vim.list_extend({ program, "assist", "--" }, command.fargs))
    vim.cmd("startinsert")
  end
end, { nargs = "*" })
