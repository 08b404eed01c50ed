// A topic is a Redis stream. Each entry has the id before it as `p`, which shows any gap, its message (message.ts) as `d`,
// and the replication id of the server that wrote it as `e`. An entry with no `d` only marks the start of a new stream.
// This is stored data: a later format must use other fields, and still read these. Entries of version 0.1 have no `e`.
import { PAGE_BYTES } from './store.ts';

/**
 * ARGV[1] is the suffix of the channel names. `last` gives a stream's last id, and starts the stream if there is none.
 *
 * A restart or a failover changes the replication id, and may have lost the latest messages. The stream is then started
 * again, so that no earlier id is known and each subscriber gets a reset.
 */
const PRELUDE = `
local info = redis.pcall('INFO', 'replication')
local epoch = type(info) == 'string' and string.match(info, 'master_replid:(%x%x%x%x%x%x%x%x%x%x%x%x)') or ''
if epoch ~= '' and string.find(info, 'role:slave', 1, true) then return redis.error_reply('READONLY This Redis is a replica') end

local function announce(key, previous, id, json)
  redis.call('PUBLISH', key .. ARGV[1], previous .. ' ' .. id .. ' ' .. json)
end

local function keep(key, millis)
  if redis.call('PTTL', key) < tonumber(millis) then redis.call('PEXPIRE', key, millis) end
end

local function last(key, millis)
  if redis.acl_check_cmd and not redis.acl_check_cmd('PUBLISH', key .. ARGV[1], '') then
    error('The Redis user needs the right to publish to the channels below the prefix')
  end
  local found = redis.call('XREVRANGE', key, '+', '-', 'COUNT', 1)[1]
  local id = found and found[1]
  if not found then
    -- The microseconds keep this id above those of a stream that was evicted in the same millisecond.
    local now = redis.call('TIME')
    id = string.format('%.0f-%.0f', now[1] * 1000 + math.floor(now[2] / 1000), now[2] % 1000 * 1000)
    redis.call('XADD', key, id, 'p', '', 'e', epoch)
    announce(key, '', id, '')
  else
    local fields = found[2]
    local written = fields[#fields - 1] == 'e' and fields[#fields] or ''
    if written ~= '' and epoch ~= '' and written ~= epoch then
      id = redis.call('XADD', key, 'MAXLEN', 1, '*', 'p', '', 'e', epoch)
      announce(key, 'lost', id, '')
    end
  end
  keep(key, millis)
  return id
end`;

/** KEYS are the streams. ARGV[2] is the history's length, ARGV[3] is the time to live, and the messages follow. */
export const APPEND = `${PRELUDE}
for index, key in ipairs(KEYS) do
  local previous, json = last(key, ARGV[3]), ARGV[index + 3]
  announce(key, previous, redis.call('XADD', key, 'MAXLEN', ARGV[2], '*', 'p', previous, 'd', json, 'e', epoch), json)
end`;

/** Gives each stream's last id, and keeps the stream for at least ARGV[2] milliseconds. */
export const POSITIONS = `${PRELUDE}
local ids = {}
for index, key in ipairs(KEYS) do ids[index] = last(key, ARGV[2]) end
return ids`;

/** Returns a page of the entries after ARGV[3], as alternating ids and JSON. If the first entry is gone, it returns the last id. */
export const READ: string = `${PRELUDE}
local latest, after, page, bytes = last(KEYS[1], ARGV[2]), ARGV[3], {}, 0
local first = redis.call('XRANGE', KEYS[1], after, '+', 'COUNT', 1)[1]
if not first or (first[1] ~= after and first[2][2] ~= after) then return latest end
while after ~= latest do
  for _, entry in ipairs(redis.call('XRANGE', KEYS[1], '(' .. after, '+', 'COUNT', 16)) do
    after = entry[1]
    page[#page + 1] = after
    page[#page + 1] = entry[2][4]
    bytes = bytes + #entry[2][4] + 200
    if bytes > ${PAGE_BYTES} then return page end
  end
end
return page`;

/** Gives 1 if the scripts can see a restart or failover. */
export const SEES_RESTARTS = `return type(redis.pcall('INFO', 'replication')) == 'string' and 1 or 0`;
