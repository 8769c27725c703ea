function command = command_line(words, outputFile, folder)
% Returns a command that runs some words, with their log as its own output and their output in a file.
% MATLAB starts programs only through the user's shell, which may be tcsh. So that one only starts a script of sh.
command = [strjoin(cellfun(@shell_word, words, 'UniformOutput', false), ' ') ' 2>&1 >' shell_word(outputFile)];
if ~ispc()
    script = fullfile(folder, 'command.sh');
    rtfit.internal.write_utf8(script, ['exec ' command newline()]);
    command = ['/bin/sh ' shell_word(script)];
end
end

function word = shell_word(text)
if ~ispc() % tcsh reads a ! even within quotes
    word = ['''' regexprep(text, '[''!]', '''\\$0''') ''''];
elseif any(ismember(text, ['"%' newline()]))
    error('rtfit:input', 'Windows cannot pass on %s; use a name without " or %%', text);
else
    word = ['"' regexprep(text, '(\\+)$', '$1$1') '"'];
end
end
