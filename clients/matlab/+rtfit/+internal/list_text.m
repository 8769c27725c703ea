function text = list_text(values, arePairs)
% Returns events, or a series with a row for each start and value, as the program reads them.
bracketed = @(row) ['[' rtfit.internal.exact_list(row, 'null') ']'];
if isempty(values)
    text = '[]';
elseif arePairs
    text = ['[' strjoin(cellfun(bracketed, num2cell(values, 2)', 'UniformOutput', false), ',') ']'];
else
    text = bracketed(values);
end
end
