function files = figures(fits, folder, varargin)
% FIGURES  Write the figures of a fit's report, or of the comparison of a cell array of fits.
%   files = rtfit.figures(result, folder, key, value, ...)
%
%   'formats'   any of 'pdf', 'svg', 'png', and 'csv' for a figure's numbers; by default, 'png'
%   'subjects'  those whose own figures are to be added
%
%   files is a struct of columns: each figure's name, and its path in each format. So imshow(files.png{1}) shows one.

keys = rtfit.internal.named_values(varargin, 'formats', 'png', 'subjects', {});
if numel(fieldnames(keys)) > 2
    error('rtfit:input', 'the keys of rtfit.figures are ''formats'' and ''subjects''');
end
if ~iscell(fits)
    fits = {fits};
end
commands = {'report', 'compare'};
formats = reshape(cellstr(keys.formats), 1, []);
subjects = cellfun(@(who) ['--subject=' who], reshape(cellstr(keys.subjects), 1, []), 'UniformOutput', false);
[scratch, cleanup] = rtfit.internal.new_scratch(); %#ok<ASGLU> it removes the folder on return
flags = {'--quiet', ['--out=' fullfile(scratch, 'page.html')], ['--figures=' strjoin(formats, ',')]};
rtfit.internal.run_program([commands(min(2, numel(fits))), rtfit.internal.run_folders(fits), flags, subjects]);

% A file is named like 03-delta.png.
drawn = dir(fullfile(scratch, 'figures', ['*.' formats{1}]));
stems = regexprep({drawn.name}', '\.[a-z]+$', '');
[~, order] = sort(str2double(regexprep(stems, '-.*', '')));
stems = stems(order);
files.name = regexprep(stems, '^\d+-', '');
folder = rtfit.internal.absolute(folder);
if ~isfolder(folder)
    mkdir(folder);
end
for kind = formats
    names = strcat(stems, ['.' kind{1}]);
    files.(kind{1}) = fullfile(folder, names);
    cellfun(@copy, fullfile(scratch, 'figures', names), files.(kind{1}));
end
end

function copy(from, to)
% Octave's copyfile would pass the names through a shell.
source = fopen(from, 'r');
bytes = fread(source, Inf, '*uint8');
fclose(source);
rtfit.internal.write_bytes(to, bytes);
end
