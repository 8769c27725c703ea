function write_bytes(path, bytes)
[file, reason] = fopen(path, 'w');
if file < 0
    error('rtfit:failed', '%s cannot be written: %s', path, reason);
end
fwrite(file, bytes);
fclose(file);
end
