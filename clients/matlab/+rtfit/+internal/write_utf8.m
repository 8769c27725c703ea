function write_utf8(path, text)
rtfit.internal.write_bytes(path, unicode2native(text, 'UTF-8'));
end
