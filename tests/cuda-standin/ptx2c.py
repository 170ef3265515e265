"""Translates the PTX that ILGPU writes for this project into C that counts its operations. Usage: ptx2c.py FILE.ptx"""
import sys,re
src=open(sys.argv[1],encoding='utf8').read()
def die(m): sys.stderr.write("PTX error: "+m+"\n"); sys.exit(1)
if not src.isascii(): die("non-ASCII: "+[l for l in src.split('\n') if not l.isascii()][0])
T={'p':'_Bool','rs':'uint16_t','r':'uint32_t','rd':'uint64_t','f':'float','fd':'double'}
CT={'s32':'int32_t','u32':'uint32_t','b32':'uint32_t','s64':'int64_t','u64':'uint64_t','b64':'uint64_t','f32':'float','f64':'double','pred':'_Bool','s16':'int16_t','u16':'uint16_t','b16':'uint16_t','u8':'uint8_t','s8':'int8_t','b8':'uint8_t'}
OK={'s32':'r','u32':'r','b32':'r f','s64':'rd','u64':'rd','b64':'rd fd','f32':'f r','f64':'fd rd','pred':'p','s16':'rs','u16':'rs','b16':'rs','u8':'rs','s8':'rs','b8':'rs'}
params={};off=0;regs=[];body=[];nb=0;shared=0;lim={}
def cls(x):
    m=re.fullmatch(r'%([a-z]+)(\d+)',x)
    if m and int(m[2])>=lim.get(m[1],0): die("undeclared "+x)
    return m[1] if m else None
def val(x,t):
    c=cls(x)
    if c:
        if c not in OK[t].split(): die(f"type {t} with {x} in {line}")
        n=x[1:]
        if t=='f64' and c=='rd': return f'u2d({n})'
        if t=='f32' and c=='r': return f'u2f({n})'
        if t=='b64' and c=='fd': return f'd2u({n})'
        if t=='b32' and c=='f': return f'f2u({n})'
        return f'(({CT[t]}){n})'
    if x[:2]=='0d': return f'u2d(0x{x[2:]}ULL)' if t[0]=='f' else f'0x{x[2:]}ULL'
    if x[:2]=='0f': return f'u2f(0x{x[2:]}U)' if t[0]=='f' else f'0x{x[2:]}U'
    sp={'%tid.x':'tid','%ntid.x':'ntid','%ctaid.x':'cta','%nctaid.x':'ncta'}
    if x in sp: return sp[x]
    if x.startswith('__shared'): return '0'
    if not re.fullmatch(r'-?\d+',x): die("operand "+x)
    if t[0]=='f': die("int immediate for float: "+line)
    return f'(({CT[t]}){x}ULL)'
def put(x,t,e):
    c=cls(x)
    if c not in OK[t].split(): die(f"type {t} with {x} in {line}")
    if t=='b64' and c=='fd': e=f'u2d({e})'
    elif t=='b32' and c=='f': e=f'u2f({e})'
    elif t=='f64' and c=='rd': e=f'd2u({e})'
    elif t=='f32' and c=='r': e=f'f2u({e})'
    return f'{x[1:]}={e};'
def unwritten(at,t):
    """Counts a load that finds what driver.c puts in fresh memory."""
    bits=int(t[1:])
    return f'nu+=*(uint{bits}_t*)({at})==0x{"FFF7A5C3"*(bits//32)}ULL;' if bits>=32 and 'shared' not in c else ''
last=None
for line in src.split('\n'):
    line=line.split('//')[0].strip()
    w=[x for x in re.split(r'[\s,;\[\]]+',line) if x]
    if not w or line in '{})': continue
    if w[0]=='.param':
        al=int(w[2]); off=(off+al-1)//al*al; params[w[-2]]=off; off+=int(w[-1]); continue
    if w[0]=='.reg':
        m=re.fullmatch(r'%([a-z]+)<(\d+)>',w[2]); lim[m[1]]=int(m[2]); regs+=[(T[m[1]],m[1]+str(i)) for i in range(int(m[2]))]; continue
    if w[0]=='.shared': shared=int(w[-1]); continue
    if w[0][0]=='.': continue
    if w[0][-1]==':': body.append(w[0]+';'); last=None; continue
    g=''
    if w[0][0]=='@': g='if(%s%s) '%('!' if '!' in w[0] else '',w[0].lstrip('@!%')); w=w[1:]
    c=w[0].split('.'); o=c[0]; t=c[-1]; a=w[1:]; cnt='ni++;'
    if 'f64' in c and o not in('mov','selp','neg','ld','st') and not(o in('add','sub') and last in a[1:]): cnt+='nd+=%d;'%(10 if o in('div','rcp') else 1)
    last=a[0] if w[0]=='mul.f64' else None
    def addr(x):
        b,_,k=x.partition('+'); return ('sh+' if 'shared' in c else '(char*)')+b[1:]+'+'+(k or '0')
    B={'add':'+','sub':'-','mul':'*','div':'/','rem':'%','and':'&','or':'|','xor':'^'}
    if o=='bra': s='goto %s;'%a[0]
    elif o=='ret': s='goto END;'
    elif o=='bar': nb+=1; s='{S->pc=%d;goto YIELD;} R%d:;'%(nb,nb)
    elif o=='ld' and c[1]=='param':
        b,_,k=a[1].partition('+'); p=params[b]+int(k or 0)
        if p%{'8':1,'6':2,'2':4,'4':8}[t[-1]]: die("misaligned "+line)
        s=put(a[0],t,f'*({CT[t]}*)(P+{p})')
    elif o=='ld' and c[-2] in('v2','v4'):
        size=int(t[1:])//8; names=[x.strip('{}') for x in a[:-1]]
        s='{if((uint64_t)(%s)%%%d)__builtin_trap();char*v=%s;'%(addr(a[-1]),size*len(names),addr(a[-1]))+''.join(unwritten(f'v+{size*i}',t)+put(x,t,f'*({CT[t]}*)(v+{size*i})') for i,x in enumerate(names))+'}'
    elif o=='ld': s='{'+unwritten(addr(a[1]),t)+put(a[0],t,f'*({CT[t]}*)({addr(a[1])})')+'}'; cnt+='nl++;'
    elif o=='st': s=f'*({CT[t]}*)({addr(a[0])})={val(a[1],t)};'
    elif o=='mov': s=put(a[0],t,val(a[1],t))
    elif o=='cvta':
        e=val(a[1],t)
        if 'shared' in c: e+=('-' if 'to' in c else '+')+'(uint64_t)sh'
        s=put(a[0],t,e)
    elif o=='selp': s=put(a[0],t,f'{val(a[3],"pred")}?{val(a[1],t)}:{val(a[2],t)}')
    elif o=='cvt': s=put(a[0],c[-2],f'({CT[c[-2]]})'+val(a[1],t))
    elif o=='setp':
        k=c[1]; R={'eq':'==','ne':'!=','lt':'<','le':'<=','gt':'>','ge':'>=','lo':'<','ls':'<=','hi':'>','hs':'>='}
        x,y=val(a[1],t),val(a[2],t); e=f'({x}{R[k[:2]]}{y})'
        if t[0]=='f': e=f'({e}||__builtin_isunordered({x},{y}))' if len(k)==3 else f'({e}&&!__builtin_isunordered({x},{y}))'
        s=put(a[0],'pred',e)
    elif o=='mul' and c[1]=='wide': s=put(a[0],t[0]+'64',f'({CT[t[0]+"64"]}){val(a[1],t)}*{val(a[2],t)}')
    elif o in B: s=put(a[0],t,val(a[1],t)+B[o]+val(a[2],t))
    elif o in('mad','fma'): s=put(a[0],t,f'{val(a[1],t)}*{val(a[2],t)}+{val(a[3],t)}')
    elif o in('shl','shr'): s=put(a[0],t,val(a[1],t)+('<<' if o=='shl' else '>>')+val(a[2],'u32'))
    elif o=='neg': s=put(a[0],t,'-'+val(a[1],t))
    elif o=='not': s=put(a[0],t,('!' if t=='pred' else '~')+val(a[1],t))
    elif o=='rcp': s=put(a[0],t,'1/'+val(a[1],t))
    elif o=='sqrt': s=put(a[0],t,'__builtin_sqrt(%s)'%val(a[1],t))
    elif o=='abs': s=put(a[0],t,'(%s<0?-%s:%s)'%((val(a[1],t),)*3))
    elif o in('min','max'): x,y=val(a[1],t),val(a[2],t); s=put(a[0],t,f'({x}{"<" if o=="min" else ">"}{y}?{x}:{y})')
    else: die("unknown "+line)
    body.append(cnt+g+s)
print('#include <stdint.h>\n#define C(n,A,B) static inline B n(A x){union{A a;B b;}u={x};return u.b;}\nC(u2d,uint64_t,double) C(d2u,double,uint64_t) C(u2f,uint32_t,float) C(f2u,float,uint32_t)')
print('int psize=%d;'%off); decl=''.join(f'{t} {n};' for t,n in regs)
print('struct St{int pc;long ni,nd,nl,nu;%s};'%(decl if nb else ''))
print('static void th(struct St*S,char*P,char*sh,uint32_t tid,uint32_t ntid,uint32_t cta,uint32_t ncta){long ni=0,nd=0,nl=0,nu=0;'+decl)
if nb: print(''.join(f'{n}=S->{n};' for t,n in regs)+'switch(S->pc){'+''.join(f'case {i}:goto R{i};' for i in range(1,nb+1))+'}')
print('\n'.join(body)); print('END:S->pc=-1;YIELD:S->ni+=ni;S->nd+=nd;S->nl+=nl;S->nu+=nu;'+(''.join(f'S->{n}={n};' for t,n in regs) if nb else '')+'}')
print('''int run(char*P,int G,int N,long*o){struct St S[N];char sh[%d] __attribute__((aligned(8)));
for(int g=0;g<G;g++){for(int t=0;t<N;t++)S[t].pc=S[t].ni=S[t].nd=S[t].nl=S[t].nu=0;
do{for(int t=0;t<N;t++)th(S+t,P,sh,t,N,g,G);for(int t=1;t<N;t++)if(S[t].pc!=S[0].pc)return 1;}while(S[0].pc>=0);
long d=0;for(int t=0;t<N;t++){if(S[t].ni>o[0])o[0]=S[t].ni;if(S[t].nl>o[3])o[3]=S[t].nl;d+=S[t].nd;o[4]+=S[t].nu;}if(d>o[1])o[1]=d;o[2]+=d;}return 0;}'''%(shared+8))
