function text = typed_table(trials, title)
% Returns trials as the program's typed JSON, which keeps every bit.
if isa(trials, 'table')
    names = trials.Properties.VariableNames;
    columns = cellfun(@(name) trials.(name), names, 'UniformOutput', false);
else
    validateattributes(trials, {'struct'}, {'nonempty'}, 'rtfit.fit', 'trials');
    names = fieldnames(trials)';
    columns = cellfun(@(name) {trials.(name)}, names, 'UniformOutput', false);
    if isscalar(trials)
        columns = struct2cell(trials)';
    end
end
columns = cellfun(@typed_column, names, columns, 'UniformOutput', false);
text = ['{"rtfit_table":1,"name":' jsonencode(title) ',"columns":[' strjoin(columns, ',') ']}'];
end

function text = typed_column(name, values)
[values, unit] = without_durations(values);
isPlain = @(item) isnumeric(item) || islogical(item);
if iscell(values) && all(cellfun(@(item) isPlain(item) && numel(item) <= 1, values))
    values(cellfun('isempty', values)) = {NaN};
    values = cellfun(@double, values);
end
if isPlain(values)
    content = ['"numbers":[' strrep(rtfit.internal.exact_list(values, 'null'), 'Inf', '1e999') ']'];
elseif iscell(values) && all(cellfun(isPlain, values))
    content = ['"texts":' jsonencode(as_lists(values(:)'))];
else
    content = ['"texts":' jsonencode(as_texts(values)) ',"levels":' jsonencode(levels_of(values))];
end
text = ['{"name":' jsonencode(name) ',"unit":"' unit '",' content '}'];
end

function [values, unit] = without_durations(values)
unit = '';
if isa(values, 'duration')
    [values, unit] = deal(milliseconds(values), 'ms');
elseif iscell(values)
    areTimes = cellfun(@(item) isa(item, 'duration'), values);
    values(areTimes) = cellfun(@(item) milliseconds(item), values(areTimes), 'UniformOutput', false);
    if any(areTimes)
        unit = 'ms';
    end
end
end

function texts = as_lists(cells)
% Each trial has a vector of events, or a series with a row for each start and value. A lone NaN is missing.
arePairs = any(cellfun(@(item) min(size(item)) > 1, cells));
texts = cellfun(@(item) rtfit.internal.list_text(item, arePairs), cells, 'UniformOutput', false);
texts(cellfun(@(item) isscalar(item) && isnan(item), cells)) = {''};
end

function texts = as_texts(values)
% A missing text is empty.
if ischar(values)
    texts = cellstr(values);
elseif iscell(values)
    texts = cellfun(@as_text, values, 'UniformOutput', false);
else
    texts = cellstr(values);
    texts(ismissing(values)) = {''};
end
texts = texts(:)';
end

function text = as_text(item)
if isnumeric(item) || islogical(item)
    text = rtfit.internal.exact_list(item, '');
elseif ischar(item)
    text = item;
else
    text = strjoin(as_texts(item), ',');
end
end

function levels = levels_of(values)
% Returns the categories in their order. In a struct array, each trial has its own copy of them.
if ~iscell(values)
    values = {values};
end
values = values(cellfun(@(item) isa(item, 'categorical'), values));
levels = cellfun(@(item) reshape(categories(item), 1, []), values, 'UniformOutput', false);
levels = [{}, levels{:}];
if ~isempty(levels)
    levels = unique(levels, 'stable');
end
end
