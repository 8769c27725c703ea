function output = run_program(words, scratch, name)
% Returns what the program prints, and shows its log. Its messages do not name the scratch folder, and call
% a table in it by the user's name.
program = getenv('RTFIT');
if isempty(program)
    program = 'rtfit';
end
[own, cleanup] = rtfit.internal.new_scratch(); %#ok<ASGLU> it removes the folder on return
outputFile = fullfile(own, 'output');
command = rtfit.internal.command_line([{program, '--progress=5s'}, words], outputFile, own);
if rtfit.internal.is_octave() && ~ispc()
    [status, logged] = relay(command);
elseif rtfit.internal.is_octave()
    [status, logged] = system(command);
else
    [status, logged] = system(command, '-echo');
end
if status ~= 0
    if nargin > 2 && isfile(fullfile(scratch, 'trials.json'))
        logged = strrep(logged, fullfile(scratch, 'trials.json'), name);
    end
    if nargin > 1
        logged = strrep(logged, [scratch filesep()], '');
    end
    fail(status, logged, program);
end
output = rtfit.internal.read_utf8(outputFile);
end

function [status, logged] = relay(command)
% Octave's system shows a command's output or returns it, but not both. Its pclose gives no status.
mark = 'status: ';
pipe = popen([command '; echo "' mark '$?"'], 'r');
status = NaN;
closing = onCleanup(@() pclose(pipe));
logged = '';
isError = false;
line = fgets(pipe);
while ischar(line)
    if strncmp(line, mark, numel(mark))
        status = str2double(line(numel(mark) + 1:end));
        return
    end
    logged = [logged line]; %#ok<AGROW>
    isError = isError || strncmp(line, 'rtfit: ', 7);
    if ~isError
        fprintf('%s', line);
        fflush(stdout);
    end
    line = fgets(pipe);
end
end

function fail(status, logged, program)
badInput = 2;
found = regexp(logged, '^rtfit: (.*)', 'tokens', 'once', 'lineanchors');
if isempty(found)
    error('rtfit:failed', '%s did not run to its end; if it is not on the PATH, setenv(''RTFIT'', its path)\n%s', ...
        program, logged);
elseif status == badInput
    error('rtfit:input', '%s', strtrim(found{1}));
end
error('rtfit:failed', '%s', strtrim(found{1}));
end
