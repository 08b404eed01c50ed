// A topic is a Redis stream. Each entry has the id before it as `p`, which shows any gap, and its message (message.ts) as `d`.
// An entry with no `d` only marks the start of a new stream. This is stored data: a later format must use other fields, and still read these.

const LAST_ID = `
local function last(key)
  local found = redis.call('XREVRANGE', key, '+', '-', 'COUNT', 1)[1]
  return found and found[1]
end`;

/** KEYS are the streams. ARGV has the history, the milliseconds to live, what channels begin with, and each JSON. */
export const APPEND = `${LAST_ID}
for index, key in ipairs(KEYS) do
  local previous, json = last(key) or '', ARGV[index + 3]
  local id = redis.call('XADD', key, 'MAXLEN', ARGV[1], '*', 'p', previous, 'd', json)
  redis.call('PEXPIRE', key, ARGV[2])
  redis.call('PUBLISH', ARGV[3] .. key, previous .. ' ' .. id .. ' ' .. json)
end`;

/** Gives a stream's last id, and keeps the stream for at least ARGV[1] milliseconds. */
export const POSITIONS = `${LAST_ID}
local ids = {}
for index, key in ipairs(KEYS) do
  ids[index] = last(key) or redis.call('XADD', key, '*', 'p', '')
  if redis.call('PTTL', key) < tonumber(ARGV[1]) then redis.call('PEXPIRE', key, ARGV[1]) end
end
return ids`;

/** Gives ids and JSON in turn for about 256 KiB of the entries after ARGV[1], or nothing if the first of those is gone. */
export const READ = `
local after, page, bytes = ARGV[1], {}, 0
local first = redis.call('XRANGE', KEYS[1], after, '+', 'COUNT', 1)[1]
if not first or (first[1] ~= after and first[2][2] ~= after) then return false end
while true do
  local entries = redis.call('XRANGE', KEYS[1], '(' .. after, '+', 'COUNT', 16)
  if #entries == 0 then break end
  for _, entry in ipairs(entries) do
    after = entry[1]
    page[#page + 1] = after
    page[#page + 1] = entry[2][4]
    bytes = bytes + #entry[2][4] + 200
    if bytes > 262144 then return page end
  end
end
return page`;
