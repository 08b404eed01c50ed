import { Context, Flux, Mono, type Single } from 'sluice/reactive';
import { typeOf } from './expect.ts';

declare const maybe: Mono<number>;
declare const mixed: Flux<number | string>;

typeOf(await maybe).is<number | undefined>();
typeOf(await maybe.single()).is<number>();
typeOf(await maybe.defaultIfEmpty('none')).is<number | string>();
typeOf(await Mono.just(1).map(String)).is<string>();
typeOf(await Mono.just(1).filter((value) => value > 1)).is<number | undefined>();
typeOf(await Mono.just(1).flatMap(() => maybe)).is<number | undefined>();
typeOf(await Mono.just(1).flatMap(async () => 'a')).is<string>();
typeOf(
  await Mono.just(1)
    .retry(1)
    .timeout(5)
    .doOnNext(() => {}),
).is<number>();
typeOf(await Mono.fromCallable(() => 1)).is<number>();
typeOf(Mono.fromPromise(async () => new Map<string, Date>().get('a'))).is<Mono<Date>>();
typeOf(await Mono.zip(Mono.just(1), Promise.resolve('a'))).is<[number, string]>();
typeOf(maybe.switchIfEmpty(() => Mono.error(new Error()))).is<Single<number>>();

typeOf(mixed.filter((value) => typeof value === 'string')).is<Flux<string>>();
typeOf(mixed.flatMap(() => maybe)).is<Flux<number>>();
typeOf(mixed.concatMap(async (value) => [value])).is<Flux<(number | string)[]>>();
typeOf(mixed.flatMap((value) => (value ? Mono.just(true) : Mono.empty()))).is<Flux<boolean>>();
typeOf(mixed.reduce((total, value) => total + value, '')).is<Single<string>>();
typeOf(Flux.just(1, 2)).is<Flux<number>>();
typeOf(Flux.zip(mixed, [true])).is<Flux<[number | string, boolean]>>();
typeOf(Flux.merge(maybe, new Set([true]))).is<Flux<number | boolean>>();
typeOf(mixed.onErrorResume(RangeError, (error) => [error])).is<Flux<number | string | RangeError>>();
for await (const value of mixed) typeOf(value).is<number | string>();

const count = Context.key<number>('count');
typeOf(Context.of(count, 1).get(count)).is<number | undefined>();
// @ts-expect-error: the key holds numbers
Context.empty().put(count, 'one');
// @ts-expect-error: a Mono that may be empty is no Single
maybe satisfies Single<number>;
// @ts-expect-error: the check itself can fail
typeOf(1).is<string>();
// @ts-expect-error: a string is one value, and needs Flux.just
Flux.from('abc');
