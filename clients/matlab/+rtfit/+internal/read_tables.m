function [tables, levels] = read_tables(text)
% Returns the tables that the export command printed, each as a struct of columns, and the order of any levels.

% Octave's jsondecode can be off in a number's last bit, so numbers go past it as text.
tables = jsondecode(regexprep(text, '"numbers":\[([^\]]*)\]', '"numbers":"$1"'));
levels = struct();
for name = fieldnames(tables)'
    [tables.(name{1}), levels] = as_columns(tables.(name{1}), levels);
end
end

function [columns, levels] = as_columns(table, levels)
listed = table.columns;
if isstruct(listed)
    listed = num2cell(listed);
end
columns = struct();
for i = 1:numel(listed)
    name = rtfit.internal.field_name(listed{i}.name);
    while isfield(columns, name)
        name = [name '_']; %#ok<AGROW>
    end
    if isfield(listed{i}, 'numbers')
        columns.(name) = reshape(sscanf(strrep(listed{i}.numbers, 'null', 'NaN'), '%f,'), [], 1);
    else
        columns.(name) = as_texts(listed{i}.texts);
    end
    if isfield(listed{i}, 'levels') && ~isfield(levels, name)
        levels.(name) = listed{i}.levels;
    end
end
end

function texts = as_texts(texts)
if ~iscell(texts) % none, or all missing
    texts = cell(numel(texts), 1);
end
texts(cellfun('isempty', texts)) = {''};
end
