import { Redis } from 'ioredis';
import { jwtVerify, SignJWT } from 'jose';
import ky from 'ky';
import { groupBy, merge } from 'lodash-es';
import { v7 } from 'uuid';

export const redis = new Redis({ lazyConnect: true });
export const api = ky.create({ timeout: 1000 });
export const tools = { jwtVerify, SignJWT, groupBy, merge, v7 };
