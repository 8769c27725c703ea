function paths = data_files(trials, name, file)
% Returns the paths of the data, after writing a table into the given file.
if ischar(trials) || isa(trials, 'string') || (iscellstr(trials) && ~isempty(trials))
    paths = cellfun(@rtfit.internal.absolute, reshape(cellstr(trials), 1, []), 'UniformOutput', false);
elseif isstruct(trials) || isa(trials, 'table')
    paths = {file};
    rtfit.internal.write_utf8(file, rtfit.internal.typed_table(trials, name));
else
    error('rtfit:input', ['trials must be a struct, a table, a path or a cell array of paths, not this %s; ' ...
        'name the columns of a matrix, as in struct(''rt'', m(:, 1), ''correct'', m(:, 2))'], class(trials));
end
end
