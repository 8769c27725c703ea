function flags = pool_flags(options)
% Returns the fields of a struct as flags of the program.
flags = fieldnames(options)';
for i = 1:numel(flags)
    value = options.(flags{i});
    if isnumeric(value) || islogical(value)
        value = rtfit.internal.exact_list(value, 'NaN');
    end
    flags{i} = ['--' strrep(flags{i}, '_', '-') '=' char(value)];
end
end
